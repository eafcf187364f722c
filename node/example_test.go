package node_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// startPair runs AS1 and its customer AS2 on loopback, from a graph that it signs itself.
func startPair() (provider, customer *node.Node, stop func()) {
	dir, err := os.MkdirTemp("", "dtia")
	check(err)
	keys := filepath.Join(dir, "keys")
	signingKey, err := node.MakeKeys(keys, "example", 1, 2)
	check(err)

	header := region.Header{Region: "example", Sequence: 1, Endpoints: map[region.ASN]string{}}
	conns := map[region.ASN]net.PacketConn{}
	for _, a := range []region.ASN{1, 2} {
		conns[a], err = net.ListenPacket("udp", "127.0.0.1:0")
		check(err)
		header.Endpoints[a] = conns[a].LocalAddr().String()
	}
	g, err := region.Read(strings.NewReader("1|2|p2c\n1|3|p2c\n"), "example")
	check(err)
	g, err = g.WithHeader(header)
	check(err)
	signed, err := region.Sign(g, signingKey)
	check(err)
	graph := filepath.Join(dir, "graph.signed")
	check(os.WriteFile(graph, signed.Bytes(), 0o600))

	start := func(a region.ASN) *node.Node {
		n, err := node.Start(node.Config{
			ASN: a, Keys: keys, StateDir: filepath.Join(dir, a.String()), Documents: []string{graph},
			Conn: conns[a], Logger: slog.New(slog.DiscardHandler),
			Timers: node.Timers{HelloInterval: node.Duration(2 * time.Second)},
		})
		check(err)
		return n
	}
	provider, customer = start(1), start(2)
	return provider, customer, func() {
		check(errors.Join(provider.Close(), customer.Close(), conns[1].Close(), conns[2].Close(), os.RemoveAll(dir)))
	}
}

func ExampleMakeKeys() {
	keys, err := os.MkdirTemp("", "dtia")
	check(err)
	defer os.RemoveAll(keys)
	_, err = node.MakeKeys(keys, "example", 64500)
	check(err)

	config := node.Config{ASN: 64500, Keys: keys, StateDir: filepath.Join(keys, "state")}
	fmt.Println(config.Check())
	// Output: <nil>
}

func ExampleNode_WaitReady() {
	_, customer, stop := startPair()
	defer stop()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	check(customer.WaitReady(ctx))
	fmt.Println(customer.Table().FirstHops(3, pathset.Query{}))
	// Output: [AS1]
}

func ExampleNode_Client() {
	provider, customer, stop := startPair()
	defer stop()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	check(customer.WaitReady(ctx))

	watch, err := customer.Client().Watch(ctx, &adminpb.WatchRequest{})
	check(err)
	defer watch.Close()
	for watch.Receive() {
		if snapshot := watch.Msg().GetSnapshot(); snapshot != nil {
			fmt.Println("reachable:", snapshot.GetStatus().GetReachable())
			_, err = provider.Client().Drain(ctx, &adminpb.DrainRequest{Neighbor: 2, Drained: true})
			check(err)
		}
		if lost := watch.Msg().GetEvent().GetLost(); len(lost) > 0 {
			fmt.Println("lost:", lost)
			break
		}
	}
	check(watch.Err())
	// Output:
	// reachable: 2
	// lost: [1 3]
}

func ExampleSocketClient() {
	dir, err := os.MkdirTemp("", "dtia")
	check(err)
	defer os.RemoveAll(dir)
	_, err = node.MakeKeys(dir, "example", 64500)
	check(err)
	socket := filepath.Join(dir, "admin.sock")
	n, err := node.Start(node.Config{
		ASN: 64500, Keys: dir, StateDir: filepath.Join(dir, "state"), Listen: "127.0.0.1:0",
		AdminSocket: socket, Logger: slog.New(slog.DiscardHandler),
	})
	check(err)
	defer n.Close()

	// Another process needs only the socket's path.
	status, err := node.SocketClient(socket).Status(context.Background(), &adminpb.StatusRequest{})
	check(err)
	fmt.Println(status.GetAsn())
	// Output: 64500
}
