package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/cli"
	"github.com/dtia-routing/dtia/internal/graph/topogen"
	"github.com/dtia-routing/dtia/region"
)

func init() { register("graph", graphGenerateCommand) }

func graphGenerateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "generate [tiered|multihomed|internet]",
		Short: "Make a seeded synthetic graph",
		Long: `Generate writes a graph without provider cycles, as text. The shapes are:

  tiered      regular tiers under a clique (the default): --tiers, --providers, --peers
  multihomed  the paper's second experiment, with 11,335 ASes
  internet    the Internet's proportions at any size: --ases`,
		Example: `  dtia graph generate --tiers 4,12,44 --providers 2 --seed 7 -o region.txt
  dtia graph generate internet --ases 8000 | dtia sim sweep - --sample 500`,
		ValidArgs: []string{"tiered", "multihomed", "internet"},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
	}
	var tiers topogen.Tiers
	flags := cmd.Flags()
	flags.IntSliceVar(&tiers.Sizes, "tiers", []int{4, 12, 44}, "the number of ASes in each tier, from the top")
	flags.IntSliceVar(&tiers.Providers, "providers", []int{2},
		"providers per AS: one number, or one for each tier below the top")
	flags.Float64Var(&tiers.Peers, "peers", 1, "the mean number of peers of an AS in a middle tier")
	flags.Float64Var(&tiers.Laterals, "laterals", 0,
		"the chance, 0 to 1, that an AS has a backup or transit link to the one before it")
	ases := flags.Int("ases", topogen.WorldASes, "the number of ASes in an internet graph")
	output, seed, asJSON := cli.OutputFlag(cmd), runSeedFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		shape := append(args, "tiered")[0]
		for _, f := range [][2]string{
			{"tiers", "tiered"}, {"providers", "tiered"}, {"peers", "tiered"}, {"ases", "internet"},
		} {
			if flags.Changed(f[0]) && shape != f[1] {
				return fmt.Errorf("--%s is for 'dtia graph generate %s'", f[0], f[1])
			}
		}
		var g *region.Graph
		switch rng := rand.New(rand.NewPCG(*seed, 0)); shape {
		case "internet":
			g, err = topogen.Internet(rng, *ases, tiers.Laterals)
		case "multihomed":
			paper := topogen.Multihomed()
			paper.Laterals = tiers.Laterals
			g, err = topogen.Tiered(rng, paper)
		default:
			g, err = topogen.Tiered(rng, tiers)
		}
		if err != nil {
			return err
		}
		return output.WriteGraph(g, topogen.Size{ASes: g.Len(), Links: g.NumLinks()}, *asJSON)
	}
	return cmd
}
