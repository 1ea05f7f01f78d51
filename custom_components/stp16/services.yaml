# The automation editor draws a list of choices before it has loaded their translations, and does
# not draw it again. So each choice also has its English label here.
set_outputs:
  fields:
    config_entry_id: &chain
      required: true
      selector:
        config_entry:
          integration: stp16
    levels:
      required: true
      example: '{"0": 255, "1": 64, "8-15": 0}'
      selector:
        object:
    transition: &seconds
      selector:
        number:
          min: 0
          max: 6553
          step: any
          mode: box
          unit_of_measurement: s
check_outputs:
  fields:
    config_entry_id: *chain
    include_off:
      default: true
      selector:
        boolean:
simulate_fault:
  fields:
    config_entry_id: *chain
    output:
      example: 5
      selector:
        number:
          min: 0
          max: 1023
          mode: box
    fault:
      required: true
      selector:
        select:
          translation_key: fault
          options:
            - { value: none, label: None }
            - { value: open, label: Open output }
            - { value: short, label: Shorted output }
            - { value: disconnected, label: Chain disconnected }
            - { value: overheat, label: Chain overheated }
            - { value: power_cycle, label: Power cycle }
simulate_input:
  fields:
    config_entry_id: *chain
    pin:
      required: true
      example: 7
      selector:
        number:
          min: 0
          max: 28
          mode: box
    state:
      required: true
      selector:
        select:
          translation_key: input_state
          options:
            - { value: "on", label: "On" }
            - { value: "off", label: "Off" }
            - { value: press, label: Press }
            - { value: double_press, label: Double press }
            - { value: long_press, label: Long press }
            - { value: long_press_start, label: Long press start }
            - { value: long_press_end, label: Long press end }
read_simulator:
  fields:
    config_entry_id: *chain
sweep:
  target: &strip
    entity:
      integration: stp16
      domain: light
  fields:
    from:
      default: first
      selector:
        select:
          translation_key: sweep_from
          options:
            - { value: first, label: The first step }
            - { value: last, label: The last step }
    brightness:
      example: 128
      selector:
        number:
          min: 0
          max: 255
    duration: *seconds
    transition: *seconds
identify_step:
  target: *strip
  fields:
    step:
      required: true
      example: 6
      selector:
        number:
          min: 1
          max: 1024
          mode: box
