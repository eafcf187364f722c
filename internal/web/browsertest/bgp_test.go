package browsertest

import "testing"

func TestBGPASesAreMarked(t *testing.T) {
	s := newShell(t)
	s.write("mixed.txt", "1|2|p2p\n1|3|p2c\n2|3|p2c\n3|4|p2c\n")
	page := s.open(s.serve("lab up --hello 500ms mixed.txt --netns --tunnel --bgp 1,2"))
	page.await("#ases .bgp .number", "^1 2$")
	page.await("#ases .bgp title", "^AS1, 2 links, runs BGP AS2, 2 links, runs BGP$")
	page.await("#legend-bgp, #legend-passive", "^BGP$")
	page.click("#link-1-3")
	page.await("#outcome", `down 1 3 .*\d+ BGP UPDATEs? told .*Settled`)
	page.await("#links .down title", "^AS1 is the provider of AS3")
	page.await("#ases .bgp.told .number", "2")
	page.shoot("bgp")
}
