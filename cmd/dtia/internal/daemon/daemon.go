// Package daemon ties a node or a distributor to its process: logs, SIGHUP and systemd.
package daemon

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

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
	defer FlushLog()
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
			noteReload(log, service.Reload())
			notify(systemd.SdNotifyReady)
		}
	}
}
