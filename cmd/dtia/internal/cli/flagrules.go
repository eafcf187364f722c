package cli

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// flagRules rewords what cobra says of required and grouped flags. Each pattern captures the flags' names.
var flagRules = []struct {
	pattern      *regexp.Regexp
	format, join string
}{
	{regexp.MustCompile(`^required flag\(s\) (.*) not set$`), "give %s", " and "},
	{regexp.MustCompile(`^at least one of the flags in the group \[(.*)\] is required$`), "give %s", " or "},
	{regexp.MustCompile(`group \[(.*)\] are set they must all be set`), "%s go only together", " and "},
	{regexp.MustCompile(`; \[(.*)\] were all set$`), "%s cannot be given together", " and "},
}

// checkFlags reports a missing flag, or flags that do not go together.
func checkFlags(cmd *cobra.Command) error {
	err := cmp.Or(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
	if err == nil {
		return nil
	}
	for _, rule := range flagRules {
		if match := rule.pattern.FindStringSubmatch(err.Error()); match != nil {
			names := strings.FieldsFunc(match[1], func(r rune) bool { return strings.ContainsRune(`", `, r) })
			return fmt.Errorf(rule.format, "--"+strings.Join(names, rule.join+"--"))
		}
	}
	return err
}
