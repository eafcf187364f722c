package browsertest

import "testing"

func TestFlowGoesRoundAFailure(t *testing.T) {
	s := newShell(t)
	page := s.open(s.serve("demo --web"))
	page.MustElement("#from").MustInput("101")
	page.MustElement("#to").MustInput("102")
	page.click("#start-flow")
	page.await("#flow-list code", "^101 › 10 › 102$")
	page.awaitTrace("10-101 10-102")
	page.click("#clear")

	page.click("#link-10-102")
	page.await("#flow-list code", "^101 › 10 › 20 › 102$")
	page.awaitTrace("10-101 10-20 20-102")
	page.await("#flow-list .before", `^Before: 101 › 10 › 102 \(\d+ datagrams?\)$`)
	page.await("#flow-list .figures", `sent · 0 missing · longest gap (\d{3} ms|[\d.]+ s)$`)
	page.await("#outcome", "down 10 102 .*Settled")
	page.shoot("flow")

	page.click("#link-20-102")
	page.await("#flow-list .bad", "^Dropped at AS101: no path$")
	page.await("#ases .dropping .number", "^101$")
	page.awaitTrace("")
	page.shoot("dropped")
	page.enter("#step-text", "up 10 102")
	page.await("#outcome", "up 10 102 .*Settled")
	page.awaitTrace("10-101 10-102")
}
