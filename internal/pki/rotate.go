package pki

import (
	"errors"
	"fmt"
	"os"
	"slices"
)

// Secret is one of the two keys that can be rotated.
type Secret string

// The secrets.
const (
	CA         Secret = "ca"
	SigningKey Secret = "signing-key"
)

// Phase is a step of a rotation. Each must reach every host before the next begins.
type Phase string

// The phases, in order.
const (
	// Begin makes a new key, and trusts it beside the old one.
	Begin Phase = "begin"
	// Switch starts using the new key. For the CA it issues every certificate again.
	Switch Phase = "switch"
	// Finish stops trusting the old key.
	Finish Phase = "finish"
)

// Rotate does one phase of a rotation, and returns what the operator must do next.
func (d Dir) Rotate(secret Secret, phase Phase) (string, error) {
	current, ok := map[Secret]string{CA: caKeyFile, SigningKey: signingKeyFile}[secret]
	if !ok {
		return "", fmt.Errorf("%.40q cannot be rotated; write %s or %s", secret, CA, SigningKey)
	}
	name, err := d.Region()
	if err != nil {
		return "", err
	}
	next, trusted := "next-"+current, map[Secret]string{CA: CAFile, SigningKey: SigningKeysFile}[secret]
	distribute := "Copy %s to every node and distributor, and send each SIGHUP."
	switch {
	case phase == Begin && secret == CA:
		return fmt.Sprintf(distribute+" Then run the phase switch.", trusted), d.addCA(name, next)
	case phase == Begin:
		return fmt.Sprintf(distribute+" Then run the phase switch.", trusted), d.addSigningKey(next)
	case phase == Switch && !d.has(next):
		return "", errors.New("no rotation has begun; run the phase begin first")
	case phase == Switch && secret == CA:
		return fmt.Sprintf(distribute+" Then run the phase finish.", "its new certificate"), d.switchCA(next)
	case phase == Switch:
		return "Publish the graph, and any prefix map, directory or revocation list, again so that the new key " +
				"signs them. Then run the phase finish.",
			os.Rename(d.Path(next), d.Path(current))
	case phase == Finish && d.has(next):
		return "", errors.New("the new key is not in use yet; run the phase switch first")
	case phase == Finish:
		return fmt.Sprintf(distribute, trusted), d.trustOnlyCurrent(secret)
	}
	return "", fmt.Errorf("%.40q is not a phase; write %s, %s or %s", phase, Begin, Switch, Finish)
}

// switchCA gives up the old key last, so that the phase can be run again if it is interrupted.
func (d Dir) switchCA(next string) error {
	a, err := d.authority(next)
	if err != nil {
		return err
	}
	certificates, err := d.Certificates()
	if err != nil {
		return err
	}
	for _, c := range certificates {
		if _, err := a.Issue(c.Role, c.AS, DefaultLifetime); err != nil {
			return err
		}
	}
	return os.Rename(d.Path(next), d.Path(caKeyFile))
}

func (d Dir) trustOnlyCurrent(secret Secret) error {
	if secret == SigningKey {
		key, errKey := d.SigningKey()
		all, errAll := d.EverTrusted()
		if err := errors.Join(errKey, errAll); err != nil {
			return err
		}
		if err := d.writePublicKeys(retiredKeysFile, slices.DeleteFunc(all, isKey(key))...); err != nil {
			return err
		}
		return d.writePublicKeys(SigningKeysFile, public(key))
	}
	a, err := d.Authority()
	if err != nil {
		return err
	}
	return writeBlocks(d.Path(CAFile), certificateBlock, a.cert.Raw)
}
