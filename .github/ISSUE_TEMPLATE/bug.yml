name: Bug or hardware report
description: Something is wrong, or you have tried the bench procedure on real chips.
body:
  - type: textarea
    id: what
    attributes:
      label: What happened?
      description: What you did, what you expected, and what the LEDs did.
    validations:
      required: true
  - type: textarea
    id: hardware
    attributes:
      label: Hardware
      description: The host, the marking on the chips, how many, the port, and both supply voltages.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: Attach the file from "Download diagnostics" in the chain's menu.
  - type: textarea
    id: log
    attributes:
      label: Log, or output of the bench command
      render: text
