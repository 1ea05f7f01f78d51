blueprint:
  name: STP16 stairs
  description: >-
    Turn on a strip from the end where a sensor sees motion, and turn it off in the same direction
    when everybody has left. If a person has turned the strip on, the automation does not change
    it. The built-in motion light works better and needs no automation. To use it, choose
    "Change fixture" on the strip, and select your sensors under "Motion light".
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    strip:
      name: Strip
      description: The light of a strip. The strip's sweep duration sets how fast the light runs.
      selector:
        entity:
          filter:
            integration: stp16
            domain: light
    first_sensor:
      name: Sensor at the first output
      selector:
        entity:
          filter:
            domain: binary_sensor
    last_sensor:
      name: Sensor at the last output
      selector:
        entity:
          filter:
            domain: binary_sensor
    wait:
      name: Wait
      description: How long the strip stays on after both sensors have turned off.
      default: 60
      selector:
        number:
          min: 5
          max: 3600
          mode: box
          unit_of_measurement: s
    brightness:
      name: Brightness
      description: The brightness from 1 to 255. Enter 0 to use the strip's last brightness.
      default: 0
      selector:
        number:
          min: 0
          max: 255
    condition:
      name: Only if
      description: >-
        The stairs turn on only if this condition is true, for example when it is dark. The
        condition never turns the stairs off.
      default: []
      selector:
        condition:

# One run lasts from lighting the strip until a while after it goes dark. So a lit strip is this
# automation's own while it runs, and a person's otherwise.
mode: restart

variables:
  strip: !input strip
  first_sensor: !input first_sensor
  last_sensor: !input last_sensor
  sensors: [!input first_sensor, !input last_sensor]
  wait_s: !input wait
  brightness: !input brightness
  cause: "{{ trigger.id | default('') }}"
  was_running: "{{ this.attributes.current > 0 }}"
  last_run: "{{ as_timestamp(this.attributes.last_triggered, 0) }}"

triggers:
  - id: first
    trigger: state
    entity_id: !input first_sensor
    to: "on"
  - id: last
    trigger: state
    entity_id: !input last_sensor
    to: "on"
  - id: shutdown
    trigger: homeassistant
    event: shutdown
  - id: start
    trigger: homeassistant
    event: start
  - id: reload
    trigger: event
    event_type: automation_reloaded

conditions:
  - or:
      - alias: Somebody needs light
        and:
          - "{{ cause in ('first', 'last') or (cause == 'start' and sensors | select('is_state', 'on') | list != []) }}"
          - "{{ is_state(strip, 'off') }}"
          - or:
              # A light sensor may still be reporting the stairs' own light.
              - "{{ was_running }}"
              - and: !input condition
      - alias: Home Assistant stops while the strip is lit
        condition: template
        value_template: "{{ cause == 'shutdown' and is_state(strip, 'on') }}"
      # Only the time of the last run outlasts a restart. An orderly stop makes it recent, and
      # leaves only a person's strip on. After any other, the strip may be this automation's.
      - alias: Nobody knows who left the strip on
        condition: template
        value_template: >-
          {{ cause == 'start' and not was_running and not is_state(strip, 'off')
             and now().timestamp() - last_run > 300 }}
      # A strip reports that it is on a moment after the run that lit it began.
      - alias: Saving this automation ended the run that had the strip
        condition: template
        value_template: >-
          {{ cause == 'reload' and not was_running and is_state(strip, 'on')
             and last_run > states[strip].last_changed.timestamp() - 2
             and not states[strip].context.user_id }}

actions:
  - if: "{{ cause == 'shutdown' }}"
    then:
      - alias: Have it stored as off, without leaving anybody in sudden darkness
        if: "{{ was_running }}"
        then:
          - action: light.turn_off
            target:
              entity_id: !input strip
            data:
              transition: !input wait
      - stop: Home Assistant is stopping.

  - variables:
      lit_from: "{{ 'last' if cause == 'last' else 'first' }}"
      dark_at: "{{ now().timestamp() + wait_s }}"

  - repeat:
      sequence:
        - if: "{{ is_state(strip, 'off') }}"
          then:
            - if: "{{ is_state(first_sensor, 'on') != is_state(last_sensor, 'on') }}"
              then:
                - variables:
                    lit_from: "{{ 'first' if is_state(first_sensor, 'on') else 'last' }}"
            - alias: Light the stairs
              action: stp16.sweep
              target:
                entity_id: !input strip
              data: "{{ {'from': lit_from, 'brightness': brightness} if brightness else {'from': lit_from} }}"

        - wait_for_trigger:
            - id: first
              trigger: state
              entity_id: !input first_sensor
              to: "on"
            - id: last
              trigger: state
              entity_id: !input last_sensor
              to: "on"
            - id: gone
              trigger: state
              entity_id: [!input first_sensor, !input last_sensor]
              from: "on"
            - id: strip
              trigger: state
              entity_id: !input strip
          # While it cannot go dark, the timeout only guards against a change that was missed.
          timeout: >-
            {% if sensors | select('is_state', 'on') | list or not has_value(strip) %}
              300
            {% else %}
              {{ max(dark_at - now().timestamp(), 0) }}
            {% endif %}
        - variables:
            news: "{{ wait.trigger.id if wait.trigger else 'timeout' }}"

        - choose:
            - conditions: "{{ is_state(strip, 'off') and news == 'strip' }}"
              sequence:
                - stop: Somebody switched the strip off.
            # Where lights share one brightness, setting another changes the strip along with it.
            - conditions: >-
                {% set context = states[strip].context if news == 'strip' else none %}
                {{ context is not none and context.user_id is not none
                   and integration_entities('stp16') | select('match', 'light') | expand
                       | selectattr('context.id', 'eq', context.id) | list | count == 1 }}
              sequence:
                - stop: A person changed the strip, and has it from now on.
            - conditions:
                - "{{ news in ('first', 'last') and is_state(strip, 'on') }}"
                # A sweep would cut short the fade to a brightness that was set since.
                - "{{ states[strip].last_updated == states[strip].last_changed }}"
              sequence:
                - alias: Light this end too, if the sweep has yet to reach it
                  action: stp16.sweep
                  target:
                    entity_id: !input strip
                  data:
                    from: "{{ news }}"
                  continue_on_error: true
            - conditions:
                - "{{ news == 'timeout' and is_state(strip, 'on') }}"
                - "{{ not sensors | select('is_state', 'on') | list }}"
              sequence:
                - alias: Go dark the way it was lit, or try again after another wait
                  action: stp16.sweep
                  target:
                    entity_id: !input strip
                  data:
                    from: "{{ lit_from }}"
                    brightness: 0
                  continue_on_error: true

        - if: "{{ news != 'strip' }}"
          then:
            - variables:
                dark_at: "{{ now().timestamp() + wait_s }}"
      # Somebody may have arrived while the strip was being told to go dark.
      until: "{{ is_state(strip, 'off') and not sensors | select('is_state', 'on') | list }}"

  - alias: Keep running for a while, so that the next to come is not held to the condition
    wait_template: "{{ is_state(strip, 'on') }}"
    timeout: !input wait
