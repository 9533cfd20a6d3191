// Works on a table of posts through Sequelize.
const { DataTypes, Sequelize } = require('sequelize');

const { PGHOST, PGPORT, PGUSER, PGDATABASE } = process.env;
const sequelize = new Sequelize(`postgres://${PGUSER}@${PGHOST}:${PGPORT}/${PGDATABASE}`, { logging: false });
const Post = sequelize.define('post', { title: { type: DataTypes.STRING, allowNull: false } }, { indexes: [{ fields: ['title'] }] });

async function main() {
  await sequelize.sync();
  await sequelize.sync();

  await sequelize.transaction(async (transaction) => {
    const first = await Post.create({ title: 'High water' }, { transaction });
    const [second] = await Post.bulkCreate([{ title: 'Low water' }], { transaction });
    console.log('created', first.id, second.id);
    console.log('read back', (await Post.findAll({ order: ['id'], transaction })).map((post) => post.title).join(', '));
  });

  const transaction = await sequelize.transaction();
  await Post.create({ title: 'Lost' }, { transaction });
  await transaction.rollback();
  console.log('rolled back', await Post.count());

  const post = await Post.findByPk(2);
  await post.update({ title: 'Slack water' });
  console.log('updated', (await post.reload()).title);

  const schema = sequelize.getQueryInterface();
  await schema.addColumn('posts', 'stars', { type: DataTypes.INTEGER, allowNull: false, defaultValue: 3 });
  console.log('added stars', (await Post.findByPk(2, { attributes: ['stars'], raw: true })).stars);
  const before = Object.keys(await schema.describeTable('posts'));
  await schema.removeColumn('posts', 'stars');
  const after = await schema.describeTable('posts');
  console.log('dropped', ...before.filter((name) => !(name in after)));

  await sequelize.query('CREATE SIGNAL view ON posts');
  await sequelize.query('SIGNAL view ON posts ITEM $1 FOR USER $2', { bind: [2, 'ann'] });
  const feed = 'RETRIEVE posts USING PROFILE popular LIMIT 1 RETURNING *';
  console.log('popular', (await sequelize.query(feed, { model: Post, mapToModel: true, plain: true })).title);
}

main().finally(() => sequelize.close());
