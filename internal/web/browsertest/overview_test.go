package browsertest

import (
	"fmt"
	"regexp"
	"testing"
)

// awaitRed waits until the overview has, or lacks, pixels in the colour of a failure.
func (t tab) awaitRed(want bool) {
	t.MustWait(`(want) => {
		const canvas = document.getElementById('overview');
		const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
		return want === new Uint32Array(data.buffer).includes(0xff3726cf);
	}`, want)
}

func TestLargeGraphOpensOnItsOverview(t *testing.T) {
	s := newShell(t)
	s.run("graph generate --tiers 4,40,400,3000 -o large.txt")
	page := s.open(s.serve("lab up --hello 300ms large.txt --active 1,2,3,4"))
	page.await("#spot", "^3,444 of 3,444 ASes in view$")
	page.awaitRed(false)
	s.run("link down 1 2")
	page.await("#failed", "^1 link down$")
	page.awaitRed(true)
	page.shoot("large")

	for range 5 {
		page.click("#zoom-in")
	}
	page.await("#spot", `^\d{1,3} of 3,444 ASes in view$`)
	var asn []string
	for x := 400.0; asn == nil; x += 7 {
		page.Mouse.MustMoveTo(x, 300+x/10)
		page.MustEval(`() => new Promise(requestAnimationFrame)`)
		asn = regexp.MustCompile(`^AS(\d+) · \d+ links?$`).FindStringSubmatch(page.MustElement("#spot").MustText())
	}
	page.Mouse.MustClick("left")
	page.await("#facts", fmt.Sprintf(`showing \d+ around AS%s$`, asn[1]))
	page.await("#ases .centre .number", "^"+asn[1]+"$")

	page.click("#to-overview")
	page.await("#spot", "^3,444 of 3,444")
	page.enter("#search-as", "AS600")
	page.await("#facts", `showing \d+ around AS600$`)
	page.await("#map :focus title", "^AS600, .*passive")
	page.enter("#search-as", "9999")
	page.await("#error", "AS9999 is not in the graph")
}

func TestTier1AndNames(t *testing.T) {
	const markup = "<img/src=x>"
	s := newShell(t)
	// AS7 lacks a provider, and is not tier 1.
	s.write("graph.txt", "# dtia:tier1 1 2\n1|2|p2p\n1|3|p2c\n2|4|p2c\n1|7|p2p\n7|8|p2c\n")
	s.write("as2org.txt", "# format:aut|changed|aut_name|org_id|opaque_id|source\n"+
		"1||NORTH-BACKBONE-EXAMPLE|O||RIPE\n3||"+markup+"|O||RIPE\n7||Lakeside|O||RIPE\n")
	page := s.open(s.serve("lab up --hello 300ms graph.txt --names as2org.txt"))
	page.await("#bands text", "^Tier 1 Tier 2 Stubs$")
	page.MustWait(`() => {
		const y = (asn) => document.querySelector('#as-' + asn + ' .body').getBoundingClientRect().y;
		return y(1) === y(2) && y(7) > y(1) && y(8) > y(7);
	}`)
	page.await("#ases .caption", "^NORTH-BACKBON… "+markup+" Lakeside$")
	page.enter("#search-as", "backbone")
	page.await("#map :focus title", `^AS1 \(NORTH-BACKBONE-EXAMPLE\), 3 links`)
	if n := len(page.MustElements("img")); n != 1 {
		t.Errorf("the page has %d images, want only the logo", n)
	}
	page.shoot("names")
}
