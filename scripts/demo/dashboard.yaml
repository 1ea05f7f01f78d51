views:
  - title: LED bench
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - type: heading
            heading: The simulated chain
          - type: picture-entity
            entity: image.bench_map
            show_name: false
            show_state: false
          - type: shortcut
            label: Break output 1
            icon: mdi:flash-alert-outline
            tap_action:
              action: perform-action
              perform_action: script.set_fault
              data: { fault: open }
          - type: shortcut
            label: Repair output 1
            icon: mdi:wrench-outline
            tap_action:
              action: perform-action
              perform_action: script.set_fault
              data: { fault: none }
      - type: grid
        cards:
          - type: heading
            heading: Lights
          - &light
            type: tile
            entity: light.bench_output_0
            name: Output 0
            features: [type: light-brightness]
            features_position: inline
            grid_options: { columns: full }
          - { <<: *light, entity: light.bench_output_1, name: Output 1 }
          - { <<: *light, entity: light.bench_output_2, name: Output 2 }
          - { <<: *light, entity: light.lamp, name: RGB lamp }
          - type: tile
            entity: binary_sensor.bench_output_1_fault
            name: Output 1
          - type: tile
            entity: sensor.bench_estimated_current
            name: Current
      - type: grid
        cards:
          - type: heading
            heading: A strip
          - { <<: *light, entity: light.stairs, name: Stairs }
          - type: tile
            entity: number.stairs_fill
            name: Fill
            features: [{ type: numeric-input, style: slider }]
            features_position: inline
            grid_options: { columns: full }
          - { <<: *light, entity: light.stairs_night_light, name: Night light }
          - type: tile
            entity: select.stairs_switching
            name: Switching
            hide_state: true
            features: [type: select-options]
            features_position: inline
            grid_options: { columns: full }
          - type: shortcut
            label: Sweep on
            icon: mdi:stairs-up
            tap_action:
              action: perform-action
              perform_action: stp16.sweep
              target: { entity_id: light.stairs }
          - type: shortcut
            label: Sweep off
            icon: mdi:stairs-down
            tap_action:
              action: perform-action
              perform_action: stp16.sweep
              target: { entity_id: light.stairs }
              data: { brightness: 0 }
          - type: shortcut
            label: Walk up
            icon: mdi:walk
            tap_action:
              action: perform-action
              perform_action: input_button.press
              target: { entity_id: input_button.bottom }
          - type: shortcut
            label: Walk down
            icon: mdi:walk
            tap_action:
              action: perform-action
              perform_action: input_button.press
              target: { entity_id: input_button.top }
