package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// ASFlag adds a flag that takes one AS. It stays 0 when not given.
func ASFlag(cmd *cobra.Command, name, usage string) *region.ASN {
	v := new(asValue)
	cmd.Flags().Var(v, name, usage)
	return (*region.ASN)(v)
}

// ASListFlag adds a flag that takes ASes, repeated or joined by commas.
func ASListFlag(cmd *cobra.Command, name, usage string) *[]region.ASN {
	v := &listValue[region.ASN]{parse: region.ParseASN, kind: "AS,..."}
	cmd.Flags().Var(v, name, usage)
	return &v.items
}

// LinksFlag adds a flag that takes links as A-B, repeated or joined by commas.
func LinksFlag(cmd *cobra.Command, name, usage string) *[]region.Link {
	v := &listValue[region.Link]{parse: region.ParseLink, kind: "A-B"}
	cmd.Flags().Var(v, name, usage)
	return &v.items
}

// DaysFlag adds a flag that takes a duration, which may also be whole days, as 90d.
func DaysFlag(cmd *cobra.Command, name string, value time.Duration, usage string) *time.Duration {
	cmd.Flags().Var((*daysValue)(&value), name, usage)
	return &value
}

// JSONFlag adds --json.
func JSONFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON")
}

// Require marks flags that the command cannot run without.
func Require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		if err := cmd.MarkFlagRequired(name); err != nil {
			panic(err) // The command names a flag that it never added.
		}
	}
}

type asValue region.ASN

func (v *asValue) Type() string { return "AS" }

func (v *asValue) String() string { return fmt.Sprint(uint32(*v)) }

func (v *asValue) Set(s string) error {
	a, err := region.ParseASN(s)
	*v = asValue(a)
	return err
}

const day = 24 * time.Hour

type daysValue time.Duration

func (v *daysValue) Type() string { return "duration" }

func (v *daysValue) String() string {
	if d := time.Duration(*v); d%day != 0 {
		return d.String()
	}
	return fmt.Sprintf("%dd", int64(time.Duration(*v)/day))
}

func (v *daysValue) Set(s string) error {
	d, err := time.ParseDuration(s)
	if digits, ok := strings.CutSuffix(s, "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16)
		d = time.Duration(days) * day
	}
	if err != nil {
		return errors.New("write a duration such as 90d or 12h")
	}
	*v = daysValue(d)
	return nil
}

type listValue[T fmt.Stringer] struct {
	items []T
	parse func(string) (T, error)
	kind  string
}

func (v *listValue[T]) Type() string { return v.kind }

func (v *listValue[T]) String() string { return textfmt.Join(v.items, ",") }

func (v *listValue[T]) Set(s string) error {
	for part := range strings.SplitSeq(s, ",") {
		item, err := v.parse(part)
		if err != nil {
			return err
		}
		v.items = append(v.items, item)
	}
	return nil
}
