package nodetest_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/node/nodetest"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/region"
)

func Example() {
	// AS4 has two providers, both customers of AS1.
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n2|4|p2c\n3|4|p2c\n"), "example")
	if err != nil {
		log.Fatal(err)
	}
	lab, err := nodetest.Start(g, nodetest.Options{Hello: 200 * time.Millisecond})
	if err != nil {
		log.Fatal(err)
	}
	defer lab.Close()

	fmt.Println("before:", lab.Node(1).Table().FirstHops(4, pathset.Query{}))
	outcome, err := lab.Down(2, 4)
	fmt.Println("told:", outcome.Told, err)
	fmt.Println("after:", lab.Node(1).Table().FirstHops(4, pathset.Query{}))

	_, err = lab.Run("crash 3\nexpect unreachable 1 4\nstart 3\nexpect delivered 2 4")
	fmt.Println("scenario:", err)
	// Output:
	// before: [AS2 AS3]
	// told: [AS1] <nil>
	// after: [AS3]
	// scenario: <nil>
}

func ExampleLab_RunContext() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	g, err := region.Read(strings.NewReader("1|2|p2c\n2|3|p2c\n"), "example")
	if err != nil {
		panic(err)
	}
	lab, err := nodetest.StartContext(ctx, g, nodetest.Options{InMemory: true})
	if err != nil {
		panic(err)
	}
	defer lab.Close()

	_, err = lab.RunContext(ctx, "down 1 2; expect reach 3 2; expect reach 3 1")
	fmt.Println(err)

	time.AfterFunc(10*time.Millisecond, cancel)
	_, err = lab.RunContext(ctx, "wait 1h")
	fmt.Println(err)
	// Output:
	// expect reach 3 1: expected a route, found no route
	// context canceled
}

func Example_flow() {
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n2|3|p2p\n"), "example")
	if err != nil {
		panic(err)
	}
	lab, err := nodetest.Start(g, nodetest.Options{Tunnel: true, Hello: 200 * time.Millisecond})
	if err != nil {
		panic(err)
	}
	defer lab.Close()

	// The datagrams that went into the dead link are sent again, by way of AS1.
	_, err = lab.Run("flow 2 3; wait 50ms; down 2 3; expect lost <= 0")
	fmt.Println(err)
	// Output: <nil>
}
