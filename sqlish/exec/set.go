package exec

import (
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

func (c *Conn) set(tree *sqlish.Set) error {
	if tree.Local {
		c.warnIfAlone("SET LOCAL")
	}
	return c.settings.set(tree.Name.Text, tree.Values, tree.Local)
}

func (c *Conn) reset(tree *sqlish.Reset) error {
	if tree.All {
		c.settings.resetAll()
		return nil
	}
	return c.settings.set(tree.Name.Text, nil, false)
}

func (c *Conn) setTransaction(tree *sqlish.SetTransaction) error {
	if tree.Session {
		return c.setModes(defaultPrefix, tree.Modes)
	}
	c.warnIfAlone("SET TRANSACTION")
	return c.setModes("", tree.Modes)
}

// warnIfAlone warns of a statement whose effect ends with it.
func (c *Conn) warnIfAlone(command string) {
	if !c.block.open && c.last {
		c.warn(outsideBlock(command))
	}
}

// setModes sets the modes of this transaction or, with defaultPrefix, of later ones.
func (c *Conn) setModes(prefix string, modes sqlish.TransactionModes) error {
	if modes.Isolation != "" {
		if err := c.settings.set(prefix+settingIsolation, []string{modes.Isolation}, false); err != nil {
			return err
		}
	}
	if !modes.ReadOnly && !modes.ReadWrite {
		return nil
	}
	return c.settings.set(prefix+settingReadOnly, []string{strconv.FormatBool(modes.ReadOnly)}, false)
}

var showAllColumns = []Column{
	{Name: "name", Type: schema.Text},
	{Name: "setting", Type: schema.Text},
	{Name: "description", Type: schema.Text},
}

func showPlan(tree *sqlish.Show) *plan {
	if tree.All {
		p := connectionPlan("SHOW", showAll)
		p.columns = showAllColumns
		return p
	}
	key := tree.Name.Text
	p := connectionPlan("SHOW", func(c *Conn) error {
		value, ok := c.setting(key)
		if !ok {
			return unknownSetting(key)
		}
		c.addRow(schema.NewText(value))
		return nil
	})
	if key == settingPosition {
		p.effect = readsData // so that it covers the connection's earlier writes
	}
	p.columns = []Column{{Name: key, Type: schema.Text}}
	if def, ok := settingsByKey[key]; ok {
		p.columns[0].Name = def.name
	}
	return p
}

func showAll(c *Conn) error {
	for _, def := range settingTable {
		value, _ := c.setting(strings.ToLower(def.name))
		c.addRow(schema.NewText(def.name), schema.NewText(value), schema.NewText(def.description))
	}
	return nil
}
