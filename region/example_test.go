package region_test

import (
	"crypto/ed25519"
	"fmt"
	"log"
	"strings"

	"github.com/dtia-routing/dtia/region"
)

func Example() {
	const text = `
# dtia:region lab
# dtia:sequence 1
1|2|p2p
1|3|p2c
2|3|p2c
`
	g, err := region.Read(strings.NewReader(text), "lab.txt")
	if err != nil {
		log.Fatal(err)
	}
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	published, err := region.Sign(g, private)
	if err != nil {
		log.Fatal(err)
	}

	// A node needs only the bytes and the public key.
	received, err := region.Verify(published.Bytes(), public)
	if err != nil {
		log.Fatal(err)
	}
	g = received.Graph()
	i, _ := g.Index(3)
	for _, provider := range g.Heads(i, region.C2P) {
		fmt.Println(g.ASN(provider), "is a provider of AS3")
	}
	// Output:
	// AS1 is a provider of AS3
	// AS2 is a provider of AS3
}
