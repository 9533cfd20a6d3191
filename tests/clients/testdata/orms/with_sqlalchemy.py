"""Works on a table of posts through SQLAlchemy's ORM."""

import sqlalchemy
from sqlalchemy import Column, DateTime, Integer, String, func, orm, select, text

Base = orm.declarative_base()


class Post(Base):
    __tablename__ = "posts"
    id = Column(Integer, primary_key=True, index=True)
    title = Column(String(200), nullable=False, index=True, comment="The headline")
    created = Column(DateTime(timezone=True), server_default=func.now())


engine = sqlalchemy.create_engine("postgresql+psycopg2://", future=True)
Base.metadata.create_all(engine)
Base.metadata.create_all(engine)

with orm.Session(engine) as session:
    posts = [Post(title="High water"), Post(title="Low water")]
    session.add_all(posts)
    session.flush()
    print("created", *(post.id for post in posts))
    session.expire_all()
    print("read back", ", ".join(post.title for post in session.scalars(select(Post).order_by(Post.id))))
    session.commit()

    session.add(Post(title="Lost"))
    session.flush()
    session.rollback()
    print("rolled back", session.query(Post).count())

    session.get(Post, 2).title = "Slack water"
    session.commit()
    print("updated", session.get(Post, 2).title)

    session.execute(text("ALTER TABLE posts ADD COLUMN stars integer DEFAULT 3 NOT NULL"))
    session.commit()
    reflected = sqlalchemy.Table("posts", sqlalchemy.MetaData(), autoload_with=engine)
    assert reflected.c.id.autoincrement is True
    print("added stars", session.scalar(select(reflected.c.stars).where(reflected.c.id == 2)))
    session.execute(text("ALTER TABLE posts DROP COLUMN stars"))
    session.commit()
    print("dropped", *set(reflected.c.keys()) - {column["name"] for column in sqlalchemy.inspect(engine).get_columns("posts")})

    session.execute(text("CREATE SIGNAL view ON posts"))
    session.execute(text("SIGNAL view ON posts ITEM :id FOR USER :user"), {"id": 2, "user": "ann"})
    session.commit()
    feed = text("RETRIEVE posts USING PROFILE popular LIMIT 1 RETURNING *")
    print("popular", session.scalars(select(Post).from_statement(feed)).one().title)
