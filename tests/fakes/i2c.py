"""A fake of Linux's i2c-dev, with the limits of the controllers of all Raspberry Pi models."""

import ctypes
import errno

I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_M_RD = 0x0703, 0x0705, 0x0707, 1
# The size of a Pi 5's FIFO, in bytes. Its driver refills the FIFO when it is half empty.
FIFO = 32


def i2c_ioctl(board, devices, request, argument):
    if request == I2C_FUNCS:
        argument.value = 1
    elif request == I2C_SLAVE:
        if argument in board.kernel_owned:
            raise OSError(errno.EBUSY, "Device or resource busy")
    else:
        assert request == I2C_RDWR
        _transfer(board, devices, argument.msgs[: argument.nmsgs])


def _transfer(board, devices, messages):
    if len(messages) > 42 or any(message.len > 8192 for message in messages):
        raise OSError(errno.EINVAL, "Invalid argument")
    if any(message.flags & I2C_M_RD for message in messages[:-1]):
        raise OSError(errno.EOPNOTSUPP, "Operation not supported")
    board.addressed.update(message.addr for message in messages)
    board.begin_transfer()
    byte_ns = 9e9 * board.slowdown / board.i2c_hz
    if sum(message.len + 1 for message in messages) * byte_ns > 1e9:
        raise OSError(errno.ETIMEDOUT, "Connection timed out")
    for message, data in _on_the_wire(messages):
        if not (device := devices.get(message.addr)):
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        board.clock.sleep(byte_ns / 1e9)
        if message.flags & I2C_M_RD:
            for index in range(message.len):
                message.buf[index] = bytes([device.read()])
                board.clock.sleep(byte_ns / 1e9)
        else:
            device.write(data, byte_ns)


def _on_the_wire(messages):
    """Join two writes where the FIFO is full between them: a Pi 5 loses that repeated start."""
    sent, queued = [], 0
    for message in messages:
        data = ctypes.string_at(message.buf, message.len)
        if queued >= FIFO and not queued % (FIFO // 2) and not message.flags & I2C_M_RD:
            sent[-1][1] += data
        else:
            sent.append([message, data])
        queued += message.len
    return sent
