package browsertest

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"
)

func TestRegionsAndBorders(t *testing.T) {
	s := newShell(t)
	dir, err := filepath.Abs("../../../examples/regions")
	if err != nil {
		t.Fatal(err)
	}
	page := s.open(s.serve(fmt.Sprintf("lab up --hello 300ms --tunnel %s/world.txt --regions %[1]s/regions.csv", dir)))
	page.await("#facts", "3 regions · 8 border links")
	page.await("#regions text", "^east south west$")
	page.await("#ases .away .number", "^1 10 1 2 2$")
	page.await(id("as-10@east")+" title", "^AS10, present in east from west")

	page.enter("#step-text", "flow 101 202 50")
	page.await("#flow-list code", "^101 › 10 › 10@east › 202$")
	page.click(id("link-10-10@east"))
	page.await("#outcome", "down 10@east 10@west .*Settled")
	page.await("#links .down title", "^Border link from AS10@east to AS10@west .*: down$")
	page.await("#failed", "^1 border link down$")
	page.awaitTrace("10-101 1-10 1-1@east 1@east-10@east 10@east-202")
	page.shoot("border")
	status := s.run("lab status")
	if !regexp.MustCompile(`Border links up: 7/8\n.*\n10@east 10@west +down`).MatchString(status) {
		t.Errorf("dtia lab status:\n%s", status)
	}

	// The south alone hears of a failure there, although AS1 has a node in each region.
	page.click(id("link-2@south-30"))
	page.await("#outcome", "down 2 30 .*Settled")
	page.await("#ases .told title", "^AS1, present in south[^A]*AS301,[^A]*$")
	page.shoot("regions")
	page.click("#stop-flows")
	page.await("#flow-list", "^$")

	page.MustElement("#from").MustInput("102")
	page.enter("#to", "201")
	page.await("#verdict", "AS201 is outside the region of AS102")
	page.click("#probe")
	page.await("#probed", "delivered in .* by 102 › 1[01] › 1 › .*@east .*› 201")
	page.MustElement(`#traces .probed[data-link="link-20-201"]`)

	// A click repairs a private peering that was failed as a link of the graph.
	s.run("link down 101 301")
	page.await("#failed", "^1 link down · 2 border links down$")
	page.click("#link-101-301")
	page.await("#failed", "^1 link down · 1 border link down$")
}
