// Package daemon ties a node or a distributor to its process: logs, SIGHUP and systemd.
package daemon

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// NewLogger returns a logger for a level (debug, info, warn or error) and a format (text or json).
func NewLogger(w io.Writer, level, format string) (*slog.Logger, error) {
	var least slog.Level
	if least.UnmarshalText([]byte(level)) != nil {
		return nil, fmt.Errorf("%.40q is not a log level; write debug, info, warn or error", level)
	}
	switch options := (&slog.HandlerOptions{Level: least}); format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, fmt.Errorf("%.40q is not a log format; write text or json", format)
}

// Service is a daemon that has started.
type Service struct {
	// Reload must leave the service as it was if it fails.
	Reload func() error
	// Healthy is asked before each sign of life to systemd's watchdog.
	Healthy func() error
	Close   func() error
}

// Run starts a service, reloads it on each SIGHUP, and closes it when the context ends.
func Run(ctx context.Context, log *slog.Logger, start func() (Service, error)) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	service, err := start()
	if err != nil {
		return err
	}
	notify := func(state string) {
		if _, err := systemd.SdNotify(false, state); err != nil {
			log.Warn("cannot notify systemd", "error", err)
		}
	}
	var watchdog <-chan time.Time
	if interval, err := systemd.SdWatchdogEnabled(false); err == nil && interval > 0 {
		watchdog = time.Tick(interval / 3)
	}
	for notify(systemd.SdNotifyReady); ; {
		select {
		case <-ctx.Done():
			notify(systemd.SdNotifyStopping)
			defer log.Info("stopped")
			return service.Close()
		case <-watchdog:
			if service.Healthy == nil || service.Healthy() == nil {
				notify(systemd.SdNotifyWatchdog)
			}
		case <-hangups:
			notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
			if err := service.Reload(); err != nil {
				log.Error("reload failed; the old config stays in force", "error", err)
			} else {
				log.Info("reloaded")
			}
			notify(systemd.SdNotifyReady)
		}
	}
}
