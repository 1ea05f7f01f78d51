automation: !include automations.yaml

lovelace:
  dashboards:
    led-bench:
      mode: yaml
      filename: dashboard.yaml
      title: LED bench
      icon: mdi:led-on

input_button:
  bottom:
    name: Somebody at the bottom
  top:
    name: Somebody at the top

script:
  set_fault:
    alias: Break or repair output 1, and check
    sequence:
      - action: stp16.simulate_fault
        data:
          config_entry_id: bench
          output: 1
          fault: "{{ fault }}"
      - action: stp16.check_outputs
        data:
          config_entry_id: bench
