"""The messages of the errors that only a board on Wi-Fi can cause."""

MESSAGES = {
    "bad_key": "A key is 32 hexadecimal digits, as `stp16 prepare` printed it.",
    "bad_password": "A Wi-Fi password has at most 128 bytes. Leave it empty for an open network.",
    "bad_ssid": "A network's name has 1 to 32 bytes. A letter with an accent counts as two.",
    "board_failed": "The board at {device} reports an error ({reason}). Try again.",
    "foreign_main": (
        "The board at {device} has a boot.py or main.py of its own. Preparing sets those aside, "
        "and keeps copies on the board."
    ),
    "join_failed": (
        "The board could not join “{ssid}”. Move it nearer to the access point, and check that "
        "the network uses WPA2 or WPA3 with a password, not a user name."
    ),
    "lost_on_network": (
        "The board joined “{ssid}” but could not be reached there, so it has gone back. Enter "
        "the address that it gets there, and check that the network is open to this host."
    ),
    "no_address": (
        "The board joined “{ssid}” but was given no address. Check the router's DHCP server, "
        "and any list of allowed devices."
    ),
    "no_network": (
        "The board cannot find “{ssid}”. Check the name and the range. It has only 2.4 GHz, so "
        "a 5 GHz network does not work."
    ),
    "no_radio": (
        "The board at {device} has no radio, or MicroPython for a board without one. Use a "
        "Pico W or Pico 2 W, with the MicroPython for that model."
    ),
    "no_storage": (
        "The board at {device} has no file system. Unplug it and plug it in again, which makes "
        "one, or else copy MicroPython onto it afresh."
    ),
    "not_on_usb": (
        "Plug the board into this computer to prepare it. Through {device}, the password would "
        "cross the network unprotected."
    ),
    "old_program": (
        "The board {device} has an older program, which cannot take a network over Wi-Fi. Start "
        "its chain, which updates it, or prepare it again over USB."
    ),
    "storage_full": (
        "The file system of the board at {device} is full. Free 350 kB on it, for example with "
        "Thonny."
    ),
    "update_failed": (
        "The board {device} could not be updated ({reason}), and has gone back to a program "
        "that this version cannot drive. It will be tried again."
    ),
    "wifi_restarting": "The board {device} is being updated, or is restarting for new pins.",
    "wifi_unreachable": (
        "Cannot reach the board at {device} ({reason}). Check that it has power and is in range, "
        "and that its network is open to this host: a guest network often is not."
    ),
    "wrong_key": (
        "The board at {host} has another key. Check the address and the key; each preparation "
        "makes a new one."
    ),
    "wrong_password": "“{ssid}” did not accept the password.",
}
