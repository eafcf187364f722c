package adminnet

import (
	"context"
	"io"
	"net/http"
	"sync"

	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// LocalClient returns a client that calls a node of this process, with no socket between them.
func LocalClient(node adminpbconnect.NodeServiceHandler) adminpbconnect.NodeServiceClient {
	_, handler := adminpbconnect.NewNodeServiceHandler(node)
	return adminpbconnect.NewNodeServiceClient(local{handler}, baseURL)
}

type local struct{ handler http.Handler }

// Do runs the handler until it returns, the request's context ends or the response's body is closed.
func (l local) Do(r *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancel(r.Context())
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	w := &pipedResponse{PipeWriter: writer, header: http.Header{}, began: make(chan *http.Response, 1)}
	go func() {
		l.handler.ServeHTTP(w, r.WithContext(ctx))
		w.WriteHeader(http.StatusOK)
		stop()
		writer.CloseWithError(ctx.Err())
	}()
	res := <-w.began
	res.Request, res.Body = r, cancelingBody{reader, cancel}
	return res, nil
}

// pipedResponse is an http.ResponseWriter whose body the client reads as it is written.
type pipedResponse struct {
	*io.PipeWriter
	header http.Header
	once   sync.Once
	began  chan *http.Response
}

func (w *pipedResponse) Header() http.Header { return w.header }

func (w *pipedResponse) WriteHeader(status int) {
	w.once.Do(func() {
		w.began <- &http.Response{StatusCode: status, Header: w.header.Clone(), ProtoMajor: 1, ProtoMinor: 1}
	})
}

func (w *pipedResponse) Write(data []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	return w.PipeWriter.Write(data)
}

func (w *pipedResponse) Flush() { w.WriteHeader(http.StatusOK) }

type cancelingBody struct {
	io.Reader
	cancel context.CancelFunc
}

func (b cancelingBody) Close() error {
	b.cancel()
	return nil
}
