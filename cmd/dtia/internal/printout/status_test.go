package printout

import (
	"regexp"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/proto/adminpb"
)

func TestStatusTellsFaultsFromWarnings(t *testing.T) {
	for want, problems := range map[string][]*adminpb.Problem{
		`Warning +late\nFault +broken\n$`:   {{Text: "late"}, {Text: "broken", Fault: true}},
		`Warning +late\nWarning +broken\n$`: nil,
	} {
		var out strings.Builder
		err := Status(&out, &adminpb.StatusResponse{Warnings: []string{"late", "broken"}, Problems: problems})
		if err != nil || !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("got %v and\n%swant %s", err, &out, want)
		}
	}
}
