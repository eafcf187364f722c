// Package browsertest uses the map in Chromium as a person would. It is a module
// of its own, so that dtia does not depend on the browser's driver. .ci/browser runs it.
package browsertest

import (
	"bufio"
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"
)

var (
	binary      = flag.String("dtia", "", "the dtia `program` to test")
	chromium    = flag.String("chromium", "/usr/bin/chromium", "the browser's `program`")
	screenshots = flag.String("screenshots", "", "save screenshots in this `folder`")
)

// The tests share one browser, which the first of them starts.
var (
	process *launcher.Launcher
	browser *rod.Browser
)

func TestMain(m *testing.M) {
	m.Run()
	if browser != nil {
		browser.MustClose()
		process.Cleanup()
	}
}

const (
	patience  = 60 * time.Second
	cleanupBy = 5 * time.Second // before the run's timeout, which would leave processes behind
)

// shell runs dtia in a folder of its own.
type shell struct {
	*testing.T
	ctx context.Context
	dir string
}

func newShell(t *testing.T) shell {
	if *binary == "" {
		t.Skip("run this test with .ci/browser")
	}
	dir := t.TempDir()
	if err := os.Chmod(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	limit := patience
	if deadline, ok := t.Deadline(); ok {
		limit = min(limit, time.Until(deadline)-cleanupBy)
	}
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return shell{t, ctx, dir}
}

func (s shell) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(s.ctx, *binary, strings.Fields(line)...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), "DTIA_RUNTIME_DIR="+s.dir)
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 10*time.Second
	return cmd
}

func (s shell) run(line string) string {
	s.Helper()
	out, err := s.command(line).CombinedOutput()
	if err != nil {
		s.Fatalf("dtia %s: %v\n%s", line, err, out)
	}
	return string(out)
}

func (s shell) write(name, text string) {
	if err := os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600); err != nil {
		s.Fatal(err)
	}
}

var address = regexp.MustCompile(`http://127\.0\.0\.1:\d+/(#key=\w+)?`)

// serve starts a command that runs until the test ends, and returns the address that it prints.
func (s shell) serve(line string) string {
	s.Helper()
	cmd := s.command(line)
	out, err := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() {
		if err := cmd.Wait(); !cmd.ProcessState.Exited() {
			s.Errorf("dtia %s did not stop when interrupted: %v", line, err)
		}
	})
	var printed []string
	for lines := bufio.NewScanner(out); lines.Scan(); printed = append(printed, lines.Text()) {
		if url := address.FindString(lines.Text()); url != "" {
			return url
		}
	}
	text := strings.Join(printed, "\n")
	if strings.Contains(text, "network namespaces are not available") {
		if os.Getenv("CI") == "true" {
			s.Fatalf("with CI=true this test may not be skipped: %s", text)
		}
		s.Skip(text)
	}
	s.Fatalf("dtia %s printed no address:\n%s", line, text)
	return ""
}

// tab is an open page. An exception in it, or a breach of its content policy, fails the test.
type tab struct {
	*rod.Page
	t *testing.T
}

func (s shell) open(url string) tab {
	if browser == nil {
		// It can resolve no name, so it reaches nothing but the map.
		process = launcher.New().Bin(*chromium).Leakless(false).NoSandbox(true).
			Set("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1").Set("no-proxy-server")
		browser = rod.New().ControlURL(process.MustLaunch()).MustConnect()
	}
	own := browser.MustPage()
	s.Cleanup(own.MustClose)
	page := own.Context(s.ctx).WithPanic(func(err any) { s.Fatalf("%v\n%s", err, debug.Stack()) }).
		MustSetViewport(1200, 700, 1, false)
	go page.EachEvent(func(e *proto.RuntimeExceptionThrown) {
		s.Errorf("the page threw: %s", e.ExceptionDetails.Exception.Description)
	}, func(e *proto.LogEntryAdded) {
		if e.Entry.Source == proto.LogLogEntrySourceSecurity {
			s.Errorf("the browser refused: %s", e.Entry.Text)
		}
	})()
	t := tab{page, s.T}
	t.prefer("reduce", "light")
	t.MustNavigate(url).MustElement("#ases .as, #overview:not([hidden])")
	return t
}

// prefer sets the visitor's wishes. With the motion "reduce", a replay shows only its result.
func (t tab) prefer(motion, colours string) {
	err := proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{
		{Name: "prefers-reduced-motion", Value: motion}, {Name: "prefers-color-scheme", Value: colours},
	}}.Call(t)
	if err != nil {
		t.t.Fatal(err)
	}
}

// await waits until the texts of the visible elements that match, joined by spaces, match a pattern.
func (t tab) await(selector, pattern string) {
	t.t.Helper()
	t.poll(selector, pattern, `(s) => [...document.querySelectorAll(s)].filter((e) => !e.closest('[hidden]'))`+
		`.map((e) => e.textContent).join(' ')`, selector)
}

// poll waits until a function of the page gives a text that matches a pattern.
func (t tab) poll(what, pattern, function, argument string) {
	t.t.Helper()
	var text string
	for want := regexp.MustCompile(pattern); ; time.Sleep(50 * time.Millisecond) {
		res, err := t.Eval(function, argument)
		if err != nil {
			t.t.Fatalf("%s reads %q, want %q: %v", what, text, pattern, err)
		}
		text = res.Value.Str()
		if want.MatchString(text) {
			return
		}
	}
}

// awaitTrace waits until just these links, in the order of their tracing, have a trace.
func (t tab) awaitTrace(links string) {
	t.t.Helper()
	t.poll("the flow's trace", "^"+links+"$",
		`(s) => [...document.querySelectorAll(s)].map((e) => e.dataset.link.slice(5)).join(' ')`, "#traces .flow")
}

// id returns the selector of an id, which may hold the @ of a presence.
func id(name string) string { return `[id="` + name + `"]` }

// click presses the mouse on the middle of an element, whatever lies on top there.
func (t tab) click(selector string) {
	t.hover(selector)
	t.Mouse.MustClick(proto.InputMouseButtonLeft)
}

func (t tab) hover(selector string) {
	at := t.MustElement(selector).MustEval(`function () {
		const line = this.querySelector('.line'), box = this.getBoundingClientRect();
		const p = line?.getPointAtLength(line.getTotalLength() / 2).matrixTransform(line.getScreenCTM());
		return p ? [p.x, p.y] : [box.x + box.width / 2, box.y + box.height / 2];
	}`).Arr()
	t.Mouse.MustMoveTo(at[0].Num(), at[1].Num())
}

// enter types into a field, and submits its form.
func (t tab) enter(selector, text string) {
	t.MustElement(selector).MustSelectAllText().MustInput(text).MustType('\r')
}

func (t tab) shoot(name string) {
	if *screenshots != "" {
		t.Mouse.MustMoveTo(0, 0)
		t.MustEval(`() => Promise.allSettled(document.getAnimations().map((a) => a.finished))`)
		t.MustEval(`() => new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))`)
		t.MustScreenshot(filepath.Join(*screenshots, name+".png"))
	}
}
