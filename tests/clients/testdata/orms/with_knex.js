// Works on a table of posts through Knex.
const knex = require('knex')({ client: 'pg', connection: {} });

async function main() {
  await knex.schema.createTable('posts', (table) => {
    table.increments();
    table.string('title').notNullable().index();
    table.timestamps(true, true);
  });

  await knex.transaction(async (trx) => {
    const created = await trx('posts').insert([{ title: 'High water' }, { title: 'Low water' }], ['id']);
    console.log('created', ...created.map((post) => post.id));
    console.log('read back', (await trx('posts').orderBy('id').pluck('title')).join(', '));
  });

  const lost = await knex.transaction();
  await lost('posts').insert({ title: 'Lost' });
  await lost.rollback();
  console.log('rolled back', (await knex('posts').count().first()).count);

  await knex('posts').where({ id: 2 }).update({ title: 'Slack water', updated_at: knex.fn.now() });
  console.log('updated', (await knex('posts').where({ id: 2 }).first()).title);

  await knex.schema.alterTable('posts', (table) => table.integer('stars').notNullable().defaultTo(3));
  console.log('added stars', (await knex('posts').where({ id: 2 }).first()).stars);
  const before = Object.keys(await knex('posts').columnInfo());
  await knex.schema.alterTable('posts', (table) => table.dropColumn('stars'));
  const after = await knex('posts').columnInfo();
  console.log('dropped', ...before.filter((name) => !(name in after)));

  await knex.raw('CREATE SIGNAL view ON posts');
  await knex.raw('SIGNAL view ON posts ITEM ? FOR USER ?', [2, 'ann']);
  console.log('popular', (await knex.raw('RETRIEVE posts USING PROFILE popular LIMIT ? RETURNING *', [1])).rows[0].title);
}

main().finally(() => knex.destroy());
