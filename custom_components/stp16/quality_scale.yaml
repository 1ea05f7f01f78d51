# Our own assessment. No tier is claimed.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: exempt
    comment: No entity polls. The worker pushes every change.
  brands:
    status: done
    comment: A custom integration ships its own, in brand/.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency:
    status: done
    comment: The driver is in this repository, and gpiod and smbus2 are open source.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: It provides no conditions of its own.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: exempt
    comment: It provides no triggers of its own.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup: done
  unique-config-entry:
    status: done
    comment: The chips have no identity, so the flow refuses hardware that another chain uses.

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: exempt
    comment: The project has no public address yet, so there is no account to name.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow: done
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: done
    comment: A Pico is discovered on USB, and a Pico W by DHCP. On other ports, to probe unknown pins is unsafe.
  discovery-update-info:
    status: done
    comment: A Pico W is followed to a new address once it has proved its key there.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: A chain and its fixtures are configured by the user. No device appears by itself.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default:
    status: done
    comment: The signal strength. No other entity is noisy at rest.
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: A fixture's device goes with its subentry.

  # Platinum
  async-dependency:
    status: done
    comment: The driver's client is asyncio. Blocking bus I/O is in a worker process.
  inject-websession:
    status: exempt
    comment: It makes no HTTP requests.
  strict-typing: done
