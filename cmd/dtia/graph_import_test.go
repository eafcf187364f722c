package main

import (
	"path/filepath"
	"testing"
)

const importedRoutes = `TABLE_DUMP2|1|B|192.0.2.1|10|192.0.2.0/24|10 1 2 20 30|IGP
TABLE_DUMP2|1|B|192.0.2.1|10|198.51.100.0/24|10 1 2 21|IGP
TABLE_DUMP2|1|B|192.0.2.1|20|203.0.113.0/24|20 2 1 99 11|IGP
TABLE_DUMP2|1|B|192.0.2.1|20|203.0.113.0/24|20 2 1 1`

const importedRPKI = `{"roas": [{"asn": 30, "prefix": "192.0.2.0/24", "maxLength": 24, "expires": 1},
{"asn": 7, "prefix": "198.51.100.0/24", "maxLength": 24}], "aspas": [{"customer_asid": 30, "providers": [21]}]}`

func TestImportOfRawData(t *testing.T) {
	t.Chdir(t.TempDir())
	routes, signed := tempFile(t, "routes", importedRoutes), tempFile(t, "rpki", importedRPKI)
	dtia(t, "graph", "import", routes, signed, "--route-servers-file", tempFile(t, "servers", "AS99\n")).
		want(t, 0, "\n1|11|-1|bgp:1\n", "\n21|30|-1|aspa\n", "cut off in line 4", "3 routes to 3 prefixes",
			"aspa  2, of which it decides 2", "Disagreements: 1\n  20|30|p2p|aspa,!bgp:1")
	dtia(t, "graph", "import", routes, signed, "-o", "g.txt", "--json").compacted(t).
		want(t, 0, `"source":"bgp","routes":3,"prefixes":3`, `"aspa":{"links":2,"decided":2}`, `"cycles":[]`)
	dtia(t, "graph", "check", "g.txt").want(t, 0, "OK")
	dtia(t, "graph", "import", routes, signed, "--explain", "30-20").
		want(t, 0, "20-30: peers", "the ASPA of AS30 does not name AS20", "such as AS10 AS1 AS2 AS20 AS30")
	dtia(t, "graph", "import", routes, "--explain", "1-30").want(t, 1, "no source gives this link")
	dtia(t, "graph", "import", routes, signed, "-o", signed).want(t, 2)
	dtia(t, "graph", "import", routes, tempFile(t, "own", "4|6|-1\n"), "--siblings", tempFile(t, "orgs", offlineOrgs)).
		want(t, 0, "\n4|6|p2patt|as2org,!file\n")

	dtia(t, "pki", "init", "--region", "lab", "--keys", "keys").want(t, 0)
	publish := []string{"prefixes", "publish", routes, "--roas", signed, "--keys", "keys", "--sequence", "1", "-o"}
	dtia(t, append(publish, "map")...).
		want(t, 0, "1 of its 2 entries have expired", "by the ROAs: 1\n  198.51.100.0/24 AS21: no ROA that covers it")
	dtia(t, append(publish, "json", "--json")...).compacted(t).
		want(t, 0, `"invalid":[{"prefix":"198.51.100.0/24","origin":21,"reason":"origin"}]`, `"sequence":1`)
	dtia(t, append(publish, signed)...).want(t, 2, filepath.Base(signed))
	dtia(t, "lookup", "198.51.100.1", "--prefixes", "map").want(t, 1)
	dtia(t, "lookup", "203.0.113.1", "--prefixes", "map").want(t, 0, "AS11")
	dtia(t, "lookup", "198.51.100.1", "--prefixes", routes).want(t, 0, "AS21", "cut off")
}

func TestDiffOfReachability(t *testing.T) {
	old := tempFile(t, "old", "1|2|-1\n1|3|-1\n3|4|-1\n1|5|-1\n")
	next := tempFile(t, "new", "1|2|-1\n1|3|-1\n3|4|0\n")
	dtia(t, "graph", "diff", old, next).
		want(t, 0, "valid path: 10 -> 4", "lose their path: 2", "removed ASes: 4", "AS4 loses 2 ASes\n  AS1 loses 1 AS")
	dtia(t, "graph", "diff", next, old, "--json").compacted(t).
		want(t, 0, `"pairs_lost":0,"pairs_gained":2`, `"ases":[{"as":4,"lost":0,"gained":2}`)
	dtia(t, "graph", "diff", old, tempFile(t, "cyclic", "1|2|-1\n2|3|-1\n3|1|-1\n")).
		want(t, 0, "reachability is not compared", "Links added")
}
