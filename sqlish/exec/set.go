package exec

import "github.com/tidal-pg/tidal-pg/sqlish"

func (c *Conn) set(tree *sqlish.Set) error {
	if tree.Local {
		c.warnIfAlone("SET LOCAL")
	}
	if err := c.account.Keep(2 * len(tree.Text)); err != nil {
		return err
	}
	return c.settings.Set(tree.Name.Text, tree.Values, tree.Local)
}

func (c *Conn) reset(tree *sqlish.Reset) error {
	if tree.All {
		c.settings.ResetAll()
		return nil
	}
	return c.settings.Set(tree.Name.Text, nil, false)
}

func (c *Conn) setTransaction(tree *sqlish.SetTransaction) error {
	if tree.Session {
		return c.settings.SetDefaultModes(tree.Modes)
	}
	c.warnIfAlone("SET TRANSACTION")
	return c.settings.SetModes(tree.Modes)
}

// warnIfAlone warns of a statement whose effect ends with it.
func (c *Conn) warnIfAlone(command string) {
	if !c.block.open && c.last {
		c.settings.Warn(outsideBlock(command))
	}
}
