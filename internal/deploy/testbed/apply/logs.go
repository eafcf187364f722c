package apply

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// LogLine is one line of a service's log.
type LogLine struct {
	Time    time.Time `json:"time"`
	Host    string    `json:"host,omitempty"`
	Service string    `json:"service"`
	Text    string    `json:"text"`
}

// Log is the lines of several services, by time.
type Log []LogLine

// Logs returns the last lines of each of some services. With an error it returns those that it could get.
func Logs(
	ctx context.Context, bed *testbed.Testbed, services []testbed.Service, count int, options Options,
) (log Log, err error) {
	if bed.Kind == testbed.Compose {
		log, err = containerLogs(ctx, bed, services, count)
	} else {
		log, err = hostLogs(ctx, bed, services, count, options)
	}
	slices.SortStableFunc(log, func(a, b LogLine) int { return a.Time.Compare(b.Time) })
	return log, err
}

func containerLogs(
	ctx context.Context, bed *testbed.Testbed, services []testbed.Service, count int,
) (log Log, err error) {
	for _, s := range services {
		text, errLogs := exec.CommandContext(ctx,
			"docker", "logs", "--timestamps", "--tail", strconv.Itoa(count), bed.Container(s)).CombinedOutput()
		if errLogs != nil {
			err = errors.Join(err, fmt.Errorf("no log of %v: %w: %.200s", s, errLogs, strings.TrimSpace(string(text))))
			continue
		}
		for line := range strings.Lines(string(text)) {
			stamp, rest, _ := strings.Cut(strings.TrimRight(line, "\r\n"), " ")
			if at, err := time.Parse(time.RFC3339Nano, stamp); err == nil {
				log = append(log, LogLine{Time: at, Service: s.Name(), Text: rest})
			}
		}
	}
	return log, err
}

func hostLogs(
	ctx context.Context, bed *testbed.Testbed, services []testbed.Service, count int, options Options,
) (log Log, err error) {
	if slices.ContainsFunc(services, bed.RunsHere) {
		return nil, errors.New("a bundle that runs where it lies logs to the standard error of 'dtia-host run'")
	}
	wanted, hosts := map[[2]string]bool{}, []string{}
	for _, s := range services {
		wanted[[2]string{s.Host, s.Name()}], hosts = true, append(hosts, s.Host)
	}
	if err := bed.EnsurePlaybooks(); err != nil {
		return nil, err
	}
	troubles, err := play(ctx, bed, options, func(r taskResult) {
		for _, line := range parseJournal(r.Host, r.Stdout) {
			if wanted[[2]string{line.Host, line.Service}] {
				log = append(log, line)
			}
		}
	}, "logs.yml", "--limit="+strings.Join(slices.Compact(hosts), ","),
		fmt.Sprintf("--extra-vars=dtia_lines=%d", count))
	for _, r := range troubles {
		err = errors.Join(err, r.failure())
	}
	return log, err
}

// parseJournal reads lines of a service's name, the time in seconds, the host's own name, the sender and a text.
// A line with no time goes on with the one before it.
func parseJournal(host, text string) (log Log) {
	for line := range strings.Lines(text) {
		name, rest, _ := strings.Cut(strings.TrimRight(line, "\r\n"), " ")
		fields := strings.SplitN(rest, " ", 4)
		since, err := time.ParseDuration(fields[0] + "s")
		if err == nil && len(fields) == 4 {
			log = append(log, LogLine{time.Unix(0, 0).Add(since), host, name, fields[3]})
		} else if len(log) > 0 && strings.HasPrefix(rest, " ") {
			log = append(log, LogLine{log[len(log)-1].Time, host, name, strings.TrimSpace(rest)})
		}
	}
	return log
}

// Print writes the lines for people.
func (l Log) Print(w io.Writer) {
	width := 0
	for _, line := range l {
		width = max(width, len(line.Service))
	}
	for _, line := range l {
		fmt.Fprintf(w, "%s %-*s %s\n",
			line.Time.Local().Format("15:04:05.000"), width, line.Service, textfmt.Printable(line.Text))
	}
}
