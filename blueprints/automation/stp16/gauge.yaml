blueprint:
  name: STP16 gauge
  description: >-
    Show a sensor's value as the lit part of a strip. The automation sets only the strip's Fill,
    so turn on the strip's light to see the value.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    sensor:
      name: Sensor
      description: The sensor to show. While its state is not a number, the gauge does not change.
      selector:
        entity:
          filter:
            domain: [sensor, number, input_number, counter]
    fill:
      name: Fill
      description: The Fill entity of the strip that shows the value.
      selector:
        entity:
          filter:
            integration: stp16
            domain: number
    minimum:
      name: Empty at
      description: The sensor value at which no LED is on.
      default: 0
      selector:
        number:
          mode: box
          step: any
    maximum:
      name: Full at
      description: >-
        The sensor value at which all LEDs are on. This value can be lower than "Empty at", for
        example if the sensor measures the distance down to the water in a tank.
      default: 100
      selector:
        number:
          mode: box
          step: any

mode: restart

variables:
  sensor: !input sensor
  fill: !input fill
  minimum: !input minimum
  maximum: !input maximum

triggers:
  - trigger: state
    entity_id: !input sensor
    to: ~
  # The rest catch up with a value that could not be shown when it came.
  - trigger: state
    entity_id: !input fill
    from: unavailable
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

actions:
  - if: "{{ minimum == maximum }}"
    then:
      - action: persistent_notification.create
        data:
          notification_id: "{{ this.entity_id }}"
          title: "{{ this.attributes.friendly_name }}"
          message: The gauge cannot show a value, because *Empty at* and *Full at* are the same. Change one.
      - stop: The gauge has no range.
        error: true
  - alias: There is a number, and a strip to show it
    condition: template
    value_template: "{{ is_number(states(sensor)) and has_value(fill) }}"
  - action: number.set_value
    target:
      entity_id: !input fill
    data:
      value: >-
        {% set percent = 100 * (states(sensor) | float - minimum) / (maximum - minimum) %}
        {{ percent | clamp(0, 100) | round(2) }}
