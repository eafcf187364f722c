package web

import (
	"net"
	"os"
	"strconv"
	"syscall"
)

// socketVariable holds the descriptor of a socket that HandOver left open.
const socketVariable = "DTIA_MAP_SOCKET"

// HandOver binds an address for the next process that this one starts. Listen
// takes the socket up there, even in a network namespace that no browser reaches.
func HandOver(address string) error {
	s, err := Listen(address)
	if err != nil {
		return err
	}
	defer s.Close()
	file, err := s.listener.(*net.TCPListener).File()
	if err != nil {
		return err
	}
	defer file.Close()
	// Unlike Go's own descriptors, this copy stays open across exec.
	fd, err := syscall.Dup(int(file.Fd()))
	if err != nil {
		return err
	}
	return os.Setenv(socketVariable, strconv.Itoa(fd))
}

func inheritOrListen(address string) (net.Listener, error) {
	fd, err := strconv.Atoi(os.Getenv(socketVariable))
	if err != nil {
		return net.Listen("tcp", address)
	}
	file := os.NewFile(uintptr(fd), socketVariable)
	defer file.Close()
	if err := os.Unsetenv(socketVariable); err != nil {
		return nil, err
	}
	return net.FileListener(file)
}
