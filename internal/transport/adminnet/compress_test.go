package adminnet

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
)

// wordyNode has a status of a chosen size.
type wordyNode struct {
	adminpbconnect.UnimplementedNodeServiceHandler
	size int
}

func (n wordyNode) Status(context.Context, *adminpb.StatusRequest) (*adminpb.StatusResponse, error) {
	return &adminpb.StatusResponse{Region: strings.Repeat("x", n.size)}, nil
}

func TestOnlyLargeAnswersAreCompressed(t *testing.T) {
	for size, want := range map[int]string{2000: "", 100_000: "gzip"} {
		_, handler := NodeHandler(func(directory.Presence) (adminpbconnect.NodeServiceHandler, error) {
			return wordyNode{size: size}, nil
		})
		req := httptest.NewRequestWithContext(t.Context(), http.MethodPost,
			adminpbconnect.NodeServiceStatusProcedure, strings.NewReader("{}"))
		req.Header.Set("Content-Type", "application/json")
		req.Header.Set("Accept-Encoding", "gzip")
		res := httptest.NewRecorder()
		handler.ServeHTTP(res, req)
		if got := res.Header().Get("Content-Encoding"); res.Code != http.StatusOK || got != want {
			t.Errorf("an answer of %d bytes: status %d, encoding %q", size, res.Code, got)
		}
	}
}
