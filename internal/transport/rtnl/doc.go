// Package rtnl sends rtnetlink requests in batches. It covers what the netlink
// library lacks: nexthop objects, and a million routes without a round trip for
// each. It is empty on systems other than Linux.
package rtnl
