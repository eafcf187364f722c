package pathset_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func Example() {
	// AS3 buys transit from AS1 and AS2, which peer. AS4 is a customer of AS2.
	g, err := region.Read(strings.NewReader("1|2|p2p\n1|3|p2c\n2|3|p2c\n2|4|p2c\n"), "example")
	if err != nil {
		log.Fatal(err)
	}
	table, err := pathset.Compute(g, 3, pathset.View{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("first hops:", table.FirstHops(4, pathset.Query{}), "best:", table.BestHops(4, pathset.Up))
	for path := range table.Paths(4, pathset.Query{}) {
		fmt.Println(path)
	}

	table = table.Update(pathset.View{Down: []region.Link{region.NewLink(2, 3)}})
	fmt.Println("with 2-3 down:", table.FirstHops(4, pathset.Query{}))
	// Output:
	// first hops: [AS1 AS2] best: [AS2]
	// [AS3 AS2 AS4]
	// [AS3 AS1 AS2 AS4]
	// with 2-3 down: [AS1]
}
