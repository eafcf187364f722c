package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// groupRules gives, for each annotation under which cobra keeps groups of flags, when a group is at fault.
var groupRules = []struct {
	annotation   string
	broken       func(given, all int) bool
	onlyGiven    bool // The message names only the flags that were given.
	format, join string
}{
	{
		"cobra_annotation_required_if_others_set", func(given, all int) bool { return given > 0 && given < all },
		false, "%s go only together", " and ",
	},
	{"cobra_annotation_one_required", func(given, _ int) bool { return given == 0 }, false, "give %s", " or "},
	{
		"cobra_annotation_mutually_exclusive", func(given, _ int) bool { return given > 1 },
		true, "%s cannot be given together", " and ",
	},
}

// checkFlags reports a missing flag, or flags that do not go together, in plainer words than cobra's.
func checkFlags(cmd *cobra.Command) error {
	var missing []string
	groups := map[string][]string{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if len(f.Annotations[cobra.BashCompOneRequiredFlag]) > 0 && !f.Changed {
			missing = append(missing, f.Name)
		}
		for annotation, values := range f.Annotations {
			groups[annotation] = append(groups[annotation], values...)
		}
	})
	if len(missing) > 0 {
		return fmt.Errorf("give --%s", strings.Join(missing, " and --"))
	}
	for _, rule := range groupRules {
		for _, group := range groups[rule.annotation] {
			names := strings.Fields(group)
			given := slices.DeleteFunc(slices.Sorted(slices.Values(names)), func(name string) bool {
				return !cmd.Flags().Changed(name)
			})
			if !rule.broken(len(given), len(names)) {
				continue
			}
			if rule.onlyGiven {
				names = given
			}
			return fmt.Errorf(rule.format, "--"+strings.Join(names, rule.join+"--"))
		}
	}
	return nil
}
