package adminnet

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"
)

// checkInterval is how often a Listener looks whether its file is still there.
var checkInterval = 2 * time.Second

// Listener is a Unix socket that makes its file again if that is deleted, as cleaners of temporary folders do.
type Listener struct {
	// Lost, if set, is told each time why the file cannot be made again, and is given nil once it has been.
	Lost func(error)
	path string

	mu     sync.Mutex
	socket *net.UnixListener
	file   os.FileInfo
	closed bool
}

// Listen makes the socket, replacing one that a killed process left behind.
func Listen(path string) (*Listener, error) {
	l := &Listener{path: path}
	if err := l.bind(); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Listener) bind() error {
	if err := clearPath(l.path); err != nil {
		return err
	}
	socket, err := net.ListenUnix("unix", &net.UnixAddr{Name: l.path, Net: "unix"})
	if err != nil {
		return err
	}
	file, err := os.Lstat(l.path)
	if err = errors.Join(err, os.Chmod(l.path, 0o600)); err != nil {
		return errors.Join(err, socket.Close())
	}
	// By the time that it closes, the path may be another process's.
	socket.SetUnlinkOnClose(false)
	if l.socket != nil {
		l.socket.Close()
	}
	l.socket, l.file = socket, file
	return nil
}

func (l *Listener) ownsPath() bool {
	file, err := os.Lstat(l.path)
	return err == nil && os.SameFile(file, l.file)
}

// current returns the socket to accept on, which is a new one if the file had gone.
func (l *Listener) current() *net.UnixListener {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed && !l.ownsPath() {
		err := l.bind()
		if l.Lost != nil {
			l.Lost(err)
		}
	}
	return l.socket
}

// Accept implements net.Listener. One goroutine calls it.
func (l *Listener) Accept() (net.Conn, error) {
	for {
		socket := l.current()
		if err := socket.SetDeadline(time.Now().Add(checkInterval)); err != nil {
			return nil, err
		}
		if conn, err := socket.Accept(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return conn, err
		}
	}
}

// Addr implements net.Listener.
func (l *Listener) Addr() net.Addr { return &net.UnixAddr{Name: l.path, Net: "unix"} }

// Close removes the file, if it is still this listener's.
func (l *Listener) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	if !l.closed && l.ownsPath() {
		err = os.Remove(l.path)
	}
	l.closed = true
	return errors.Join(err, l.socket.Close())
}
