package testbed

import "errors"

// unit is a service as the templates of the systemd units see it.
type unit struct{ Forwards bool }

// writeHosts adds to each host's bundle the program, the units and the scripts that install and steer them.
func (t *Testbed) writeHosts(program *program) error {
	names, forwards := map[string][]string{}, map[string]bool{}
	for _, s := range t.services() {
		names[s.bundle()] = append(names[s.bundle()], s.Name())
		forwards[s.bundle()] = forwards[s.bundle()] || s.kernel != nil
	}
	for _, bundle := range t.bundles() {
		err := errors.Join(
			program.install(t.path(bundle, binaryFile)),
			writeTemplate(t.path(bundle, "systemd", "dtia-node@.service"), 0o644, unit{forwards[bundle]}),
			writeTemplate(t.path(bundle, "systemd", "dtia-distributor.service"), 0o644, unit{}),
			writeTemplate(t.path(bundle, "dtia-host"), 0o755, names[bundle]),
		)
		if err != nil {
			return err
		}
	}
	return nil
}
