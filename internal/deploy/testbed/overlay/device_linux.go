package overlay

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// OpenDevice opens a TUN device that was made for this user, which takes no capability. Each Read and Write is one
// IP packet. The file stays bound to the device when that moves to another network namespace.
func OpenDevice(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, fmt.Errorf("the device's name %.40q: %w", name, err)
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open /dev/net/tun, which must have mode 0666: %w", err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open the device %s, which dtia-host makes: %w", name, err),
			unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), name), nil
}
