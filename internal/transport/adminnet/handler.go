package adminnet

import (
	"net/http"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// NodeHandler serves the API of the node that choose returns. Its argument is
// what the request's ASHeader names, or the zero Presence if there is none.
func NodeHandler(choose func(directory.Presence) (adminpbconnect.NodeServiceHandler, error)) (string, http.Handler) {
	failures := connect.NewErrorWriter()
	return "/" + adminpbconnect.NodeServiceName + "/", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var a directory.Presence
		var node adminpbconnect.NodeServiceHandler
		var err error
		if text := r.Header.Get(ASHeader); text != "" {
			a, err = directory.ParsePresence(text)
		}
		if err == nil {
			node, err = choose(a)
		}
		if err != nil {
			// If this fails, the client has gone.
			_ = failures.Write(w, r, connect.NewError(connect.CodeNotFound, err))
			return
		}
		_, handler := adminpbconnect.NewNodeServiceHandler(node, HandlerOptions())
		handler.ServeHTTP(w, r)
	})
}

// HandlerOptions bounds requests, and compresses only large answers. A compressor takes nearly a megabyte, and
// setting one up costs more than most answers do.
func HandlerOptions() connect.HandlerOption {
	const worthCompressing = 64 << 10
	return connect.WithHandlerOptions(
		connect.WithReadMaxBytes(MaxRequestBytes), connect.WithCompressMinBytes(worthCompressing))
}
