"""Works on a table of posts through Django's ORM and its migrations."""

import os

import django
from django.conf import settings
from django.db import connection, migrations, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import ProjectState

settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}},
    USE_TZ=True,
)
django.setup()
state = ProjectState()


def migrate(name, operation):
    """Applies and records a migration, and returns the model as it leaves it."""
    global state
    migration = migrations.Migration(name, "blog")
    migration.operations = [operation]
    state = MigrationExecutor(connection).apply_migration(state, migration)
    return state.apps.get_model("blog", "Post")


def columns():
    with connection.cursor() as cursor:
        return {column.name for column in connection.introspection.get_table_description(cursor, "posts")}


Post = migrate("0001_initial", migrations.CreateModel("Post", options={"db_table": "posts"}, fields=[
    ("id", models.BigAutoField(primary_key=True)),
    ("title", models.CharField(max_length=200, db_index=True)),
    ("created", models.DateTimeField(auto_now_add=True)),
]))

with transaction.atomic():
    first = Post.objects.create(title="High water")
    second, _ = Post.objects.get_or_create(title="Low water")
    print("created", first.id, second.id)
    print("read back", ", ".join(post.title for post in Post.objects.order_by("id")))

with transaction.atomic():
    Post.objects.bulk_create([Post(title="Lost"), Post(title="Lost too")])
    transaction.set_rollback(True)
print("rolled back", Post.objects.count())

second.title = "Slack water"
second.save()
print("updated", Post.objects.get(pk=2).title)

Post = migrate("0002_stars", migrations.AddField("Post", "stars", models.IntegerField(default=3)))
print("added stars", Post.objects.get(pk=2).stars)
before = columns()
Post = migrate("0003_no_stars", migrations.RemoveField("Post", "stars"))
print("dropped", *before - columns())

with connection.cursor() as cursor:
    assert connection.introspection.get_sequences(cursor, "posts") == [{"name": "posts_id_seq", "table": "posts", "column": "id"}]
    cursor.execute("CREATE SIGNAL view ON posts")
    cursor.execute("SIGNAL view ON posts ITEM %s FOR USER %s", [2, "ann"])
print("popular", Post.objects.raw("RETRIEVE posts USING PROFILE popular LIMIT 1 RETURNING *")[0].title)
