// Scripts that give the guest what a Pi has, out of what Debian's kernel offers.

/** An MCP23016's registers. Prints the bus. */
export const I2C_CHIP = `modprobe -a i2c-dev; modprobe i2c-stub chip_addr=0x20; udevadm settle
  grep -l stub /sys/bus/i2c/devices/*/name | grep -oP 'i2c-\\K\\d+'`;

/** A bit-banged SPI master on the printer port, as SPI 0. Prints the file that counts its bytes. */
export const SPI_BUS = `modprobe -a parport_pc spidev spi-butterfly
  device=$(ls /sys/bus/spi/devices)
  [ ! -e /sys/bus/spi/devices/$device/driver ] || echo $device >/sys/bus/spi/devices/$device/driver/unbind
  echo spidev >/sys/bus/spi/devices/$device/driver_override
  echo $device >/sys/bus/spi/drivers/spidev/bind; udevadm settle
  ln -s spidev\${device#spi} /dev/spidev0.0
  echo /sys/bus/spi/devices/$device/statistics/bytes_tx`;

/** The keyboard's LEDs, which keep their names from boot to boot. Prints them. */
export const LEDS = `input=$(grep -l Virtio /sys/class/input/input*/name | cut -d/ -f5)
  ls /sys/class/leds | grep "^$input::"`;

/** ModemManager ignores a plain serial port unless it is told. */
export const MODEM = `cat >/etc/udev/rules.d/78-stand-in.rules <<RULE
SUBSYSTEM=="tty", ATTRS{vendor}=="0x1b36", ATTRS{device}=="0x0002", ENV{ID_MM_DEVICE_PROCESS}="1", ENV{ID_MM_PORT_TYPE_AT_PRIMARY}="1"
RULE
  udevadm control --reload; udevadm trigger --settle --action=add -s tty
  systemctl restart ModemManager
  for try in $(seq 60); do mmcli --modem=any --enable && break; sleep 3; done
  mmcli --modem=any`;
