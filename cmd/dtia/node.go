package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/cmd/dtia/internal/daemon"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/node"
)

func init() { register("", nodeCommand) }

func nodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "node --config FILE",
		GroupID: groupDeploy,
		Short:   "Run the node of one AS",
		Long: `Run the node of one AS until SIGTERM or SIGINT. SIGHUP reloads the config and the
keys, and keeps the old ones if the new are faulty. The least config is:

  asn = 3333
  keys = "keys"
  state_dir = "state"
  distributors = ["192.0.2.1:4180"]

docs/node.md lists every key.`,
		Example: "  dtia node --config as3333.toml\n  dtia node --config as3333.toml --check",
		Args:    cobra.NoArgs,
	}
	path, logger := cmd.Flags().String("config", "", "the TOML config `file`"), logFlags(cmd, "info")
	check := cmd.Flags().Bool("check", false, "check the config and the files that it names, and exit")
	asJSON := cmd.Flags().Bool("json", false, "with --check, print the result as JSON")
	cli.Require(cmd, "config")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *asJSON && !*check {
			return errors.New("--json needs --check; for a log in JSON, give --log-format json")
		}
		config, err := node.LoadConfig(*path)
		if err != nil {
			return err
		}
		if *check {
			return showCheck(cmd, *path, config.Check(), *asJSON)
		}
		if config.Logger, err = logger(); err != nil {
			return err
		}
		if config.Tunnel == nil {
			tuneForNode()
		}
		return runNode(cmd, *path, config)
	}
	return cmd
}

// runNode runs a node until the command is interrupted, and reads its config again from path on SIGHUP.
func runNode(cmd *cobra.Command, path string, config node.Config) error {
	return daemon.Run(cmd.Context(), config.Logger, func() (daemon.Service, error) {
		n, err := node.Start(config)
		return daemon.Service{Healthy: n.Healthy, Close: n.Close, Reload: func() error {
			config, err := node.LoadConfig(path)
			if err != nil {
				return err
			}
			return n.Reload(config)
		}}, err
	})
}

// showCheck prints the outcome of --check. A fault makes the answer no.
func showCheck(cmd *cobra.Command, path string, fault error, asJSON bool) error {
	result := struct {
		Config string `json:"config"`
		OK     bool   `json:"ok"`
		Fault  string `json:"fault,omitempty"`
	}{Config: path, OK: fault == nil}
	switch {
	case fault == nil:
		return cli.WriteResult(cmd, result, asJSON, func(w io.Writer) { fmt.Fprintf(w, "%s is fine.\n", path) })
	case asJSON:
		result.Fault = fault.Error()
		return cmp.Or(textfmt.WriteJSON(cmd.OutOrStdout(), result), cli.ErrNo)
	}
	return cli.No(fault)
}

// logFlags adds the flags that set up a log on standard error.
func logFlags(cmd *cobra.Command, defaultLevel string) func() (*slog.Logger, error) {
	level := cmd.Flags().String("log-level", defaultLevel, "the least `level` to log: debug, info, warn or error")
	format := cmd.Flags().String("log-format", "text", "the log's `format`: text or json")
	return func() (*slog.Logger, error) { return daemon.NewLogger(cmd.ErrOrStderr(), *level, *format) }
}
