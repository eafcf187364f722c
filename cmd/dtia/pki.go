package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

func init() { register("", pkiCommand) }

func pkiCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "pki",
		GroupID: groupDeploy,
		Short:   "Make, rotate and revoke a region's keys and certificates",
		Example: "  dtia pki init --region ripe\n  dtia pki issue 3333 1103",
	}
}

// keysFlag adds --keys.
func keysFlag(cmd *cobra.Command) *pki.Dir {
	return (*pki.Dir)(cmd.Flags().String("keys", "keys", "the `folder` of the region's keys"))
}

// showKeys prints what a keys folder holds. In text, a note stands in for that.
func showKeys(cmd *cobra.Command, dir pki.Dir, asJSON bool, note string) error {
	summary, err := dir.Summary()
	if err != nil {
		return err
	}
	return cli.WriteResult(cmd, summary, asJSON, func(w io.Writer) {
		if note != "" {
			fmt.Fprintln(w, note)
			return
		}
		rows := [][]string{{"FILE", "FOR", "ISSUER", "EXPIRES"}}
		for _, c := range summary.Certificates {
			rows = append(rows, []string{c.File, c.String(), c.Issuer, c.Expires.Format(time.DateOnly)})
		}
		fmt.Fprintf(w, "Region %s trusts the CAs %v and the signing keys %v.\n\n",
			summary.Region, summary.CAs, summary.SigningKeys)
		_ = textfmt.WriteTable(w, rows) // w is a buffer.
	})
}
