package browsertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
)

func TestMouseTellsTheDemoStory(t *testing.T) {
	s := newShell(t)
	page := s.open(s.serve("demo --web"))
	page.await("#facts", "12 ASes · 16 links")
	page.await("#bands text", "^Tier 1 Tier 2 Stubs$")
	if url := page.MustInfo().URL; strings.Contains(url, "key") {
		t.Errorf("the address bar still shows the key: %s", url)
	}
	page.shoot("start")

	page.prefer("no-preference", "light")
	// A packet is on the page for a moment only, so polling could miss it.
	page.MustEval(`() => new MutationObserver(() => {
		window.sawPacket ||= !!document.querySelector('.packet.down');
	}).observe(document.body, {childList: true, subtree: true, attributes: true})`)
	page.click("#link-10-102")
	page.MustWait(`() => window.sawPacket === true`)
	page.prefer("reduce", "light")
	page.await("#outcome", `2 control packets told 2 ASes\. 8 were never disturbed\. Settled in \d+`)
	page.await("#ases .told text", "^1 20$")
	page.await("#ases .noticed text", "^10 102$")

	page.click("#mode-pick")
	page.click("#as-102")
	page.click("#as-105")
	page.await("#routes code", "^102 › 20 › 2 › 40 › 105$")
	page.click("#probe")
	page.await("#probed", "delivered in .* by 102 › 20 › 2 › 40 › 105")

	page.click("#mode-fail")
	page.click("#as-40")
	page.await("#verdict", "No first hop")
	page.await("#outcome", "crash 40 .*None was left undisturbed")
	page.click("#probe")
	page.await("#probed", "not delivered")
	page.shoot("crash")
	page.click("#as-40")
	page.await("#outcome", "start 40 .*Settled")
	page.click("#link-2-40")
	page.await("#outcome", "down 2 40 .*Settled")
	page.click("#probe")
	page.await("#probed", "delivered in .* by 102 › 20 › 2 › 30 › 40 › 105")
	page.await("#stale", "AS102 has not been told of link 2-40")

	page.click("#entries li:last-child button")
	page.await("#outcome", "down 10 102 2 control packets")
	page.shoot("map")

	saved := browser.Context(s.ctx).WaitDownload(s.dir)
	page.click("#save")
	file := filepath.Join(s.dir, saved().GUID)
	s.write("demo.txt", s.run("demo --graph"))
	for _, command := range []string{"lab test", "sim"} {
		out := s.run(command + " demo.txt " + file)
		if !strings.Contains(out, "1 of 1 expectation met") || strings.Contains(out, " 0 control") {
			t.Errorf("dtia %s on the saved timeline: %s", command, out)
		}
	}

	page.prefer("reduce", "dark")
	page.shoot("dark")
	page.MustSetViewport(400, 900, 1, false)
	page.shoot("narrow")
	if page.MustEval(`() => document.documentElement.scrollWidth > innerWidth`).Bool() {
		t.Error("the page is too wide for a phone")
	}
}

func TestKeyboardAlone(t *testing.T) {
	s := newShell(t)
	page := s.open(s.serve("demo --web"))
	for !page.MustHas("#map :focus") {
		page.Keyboard.MustType(input.Tab)
	}
	page.Keyboard.MustType(input.ArrowRight)
	page.await("#map :focus title", "^AS2,")
	page.Keyboard.MustType(input.KeyL)
	page.await("#map :focus title", "^AS1 peers with AS2 .*: up")
	page.Keyboard.MustType(input.Enter)
	page.await("#outcome", "down 1 2 .*Settled")
	page.await("#map :focus title", "^AS1 peers with AS2 .*: down")
	page.shoot("keyboard")
	page.Keyboard.MustType(input.Space)
	page.await("#outcome", "up 1 2 .*Settled")
	page.Keyboard.MustType(input.Tab)
	if page.MustHas("#map :focus") {
		t.Error("Tab does not leave the map")
	}
}

func TestClickOutlastsARedraw(t *testing.T) {
	s := newShell(t)
	s.write("demo.txt", s.run("demo --graph"))
	page := s.open(s.serve("lab up --hello 300ms demo.txt"))
	page.hover("#link-10-102")
	page.Mouse.MustDown(proto.InputMouseButtonLeft)
	s.run("lab do heal")
	page.await("#outcome", "heal .*Settled")
	page.Mouse.MustUp(proto.InputMouseButtonLeft)
	page.await("#entries code", "down 10 102")
}

func TestTextStaysText(t *testing.T) {
	const markup = "<img/src=x>"
	s := newShell(t)
	s.write("demo.txt", s.run("demo --graph"))
	s.write("<img>.txt", s.run("demo --graph")+"2|10|p2c\n")
	page := s.open(s.serve("lab up --hello 300ms demo.txt"))
	page.enter("#search-as", markup)
	page.await("#error", markup)
	s.run("lab do publish <img>.txt")
	page.await("#entries code", "publish .*<img>.txt")
	page.await("#facts", "graph 2 .* 17 links")
	if n := len(page.MustElements("img")); n != 1 {
		t.Errorf("the page has %d images, want only the logo", n)
	}
}

func TestOtherSiteCannotUseTheMap(t *testing.T) {
	s := newShell(t)
	url := s.serve("demo --web")
	base, key, _ := strings.Cut(url, "#key=")
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "another site")
	}))
	defer other.Close()
	page := s.open(url)
	site := browser.MustPage(other.URL)
	defer site.MustClose()
	outcomes := site.Context(s.ctx).WithPanic(func(err any) { t.Fatal(err) }).MustWaitLoad().
		MustEval(`async (base, key) => (await Promise.allSettled([
		fetch(base + 'api/picture'),
		fetch(base + 'api/step', { method: 'POST', body: 'down 1 2', mode: 'no-cors' }),
		fetch(base + 'api/step', { method: 'POST', body: 'down 1 2', headers: { Authorization: 'Bearer ' + key } }),
	])).map((r) => r.status).join()`, base, key).Str()
	if outcomes != "rejected,rejected,rejected" {
		t.Errorf("the other site's requests were %s", outcomes)
	}
	page.MustActivate()
	page.enter("#step-text", "down 10 102")
	page.await("#entries code", "^down 10 102$")
}

func TestNamespaces(t *testing.T) {
	s := newShell(t)
	s.write("small.txt", "1|2|p2c\n1|3|p2c\n2|4|p2c\n4|5|p2c\n")
	page := s.open(s.serve("lab up --hello 300ms small.txt --netns"))
	for _, step := range []string{"crash 3", "start 3", "down 2 4"} {
		page.enter("#step-text", step)
		page.await("#outcome", step+" .*Settled")
	}
	page.await("#ases .told text", "^1 2 3 5$")
	page.MustWait(`() => document.querySelectorAll('#traces .news').length === 3`)
}

func TestLookingGlass(t *testing.T) {
	s := newShell(t)
	s.write("graph.txt", "# dtia:endpoint 102 127.0.0.1:1\n"+s.run("demo --graph"))
	s.run("pki init --region demo")
	s.run("pki issue 102")
	s.run("graph publish graph.txt --sequence 1 --output graph.signed")
	s.write("node.toml", `asn = 102
keys = "keys"
state_dir = "state"
listen = "127.0.0.1:0"
documents = ["graph.signed"]
looking_glass = ":0"
`)
	page := s.open(s.serve("node --config node.toml"))
	page.await("#access", "Looking glass of AS102")
	page.await("#mode-fail, #probe, #step, #save", "^$")
	page.click("#as-101")
	page.await("#routes code", "^102 › 10 › 101 102 › 20 › 10 › 101$")
	page.shoot("glass")
}
