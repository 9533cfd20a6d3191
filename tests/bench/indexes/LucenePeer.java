import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.LowerCaseFilter;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.Tokenizer;
import org.apache.lucene.analysis.snowball.SnowballFilter;
import org.apache.lucene.analysis.standard.StandardTokenizer;
import org.apache.lucene.analysis.tokenattributes.CharTermAttribute;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.Term;
import org.apache.lucene.search.BooleanClause;
import org.apache.lucene.search.BooleanQuery;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.search.TopScoreDocCollector;
import org.apache.lucene.store.MMapDirectory;

/** Indexes the titles in a folder, then answers "scores LIMIT" and "search LIMIT" for the queries there. */
public class LucenePeer {
  private static final String FIELD = "title";

  private final Analyzer analyzer = new Analyzer() {
    @Override
    protected TokenStreamComponents createComponents(String field) {
      Tokenizer words = new StandardTokenizer();
      return new TokenStreamComponents(words, new SnowballFilter(new LowerCaseFilter(words), "English"));
    }
  };
  private final List<String> queries;
  private final IndexSearcher searcher;

  private LucenePeer(Path folder) throws IOException {
    queries = Files.readAllLines(folder.resolve("queries"));
    MMapDirectory directory = new MMapDirectory(folder.resolve("lucene"));
    directory.setPreload(true);
    IndexWriterConfig config = new IndexWriterConfig(analyzer).setRAMBufferSizeMB(256);
    try (IndexWriter writer = new IndexWriter(directory, config);
        BufferedReader titles = Files.newBufferedReader(folder.resolve("titles"))) {
      Field field = new TextField(FIELD, "", Field.Store.NO);
      for (String title; (title = titles.readLine()) != null; ) {
        field.setStringValue(title);
        writer.addDocument(List.of(field));
      }
      writer.forceMerge(1);
    }
    searcher = new IndexSearcher(DirectoryReader.open(directory));
    searcher.setQueryCache(null);
  }

  private ScoreDoc[] search(String text, int limit) throws IOException {
    BooleanQuery.Builder query = new BooleanQuery.Builder();
    try (TokenStream words = analyzer.tokenStream(FIELD, text)) {
      CharTermAttribute word = words.addAttribute(CharTermAttribute.class);
      words.reset();
      while (words.incrementToken()) {
        query.add(new TermQuery(new Term(FIELD, word.toString())), BooleanClause.Occur.SHOULD);
      }
      words.end();
    }
    // By default Lucene counts 1,000 matches before it starts to prune.
    TopScoreDocCollector top = TopScoreDocCollector.create(limit, limit);
    searcher.search(query.build(), top);
    return top.topDocs().scoreDocs;
  }

  private String answer(String command, int limit) throws IOException {
    List<ScoreDoc[]> results = new ArrayList<>(queries.size());
    long began = System.nanoTime();
    for (String query : queries) {
      results.add(search(query, limit));
    }
    if (command.equals("search")) {
      return Long.toString(System.nanoTime() - began);
    }
    return Arrays.deepToString(
        results.stream().map(hits -> Arrays.stream(hits).map(hit -> hit.score).toArray()).toArray());
  }

  public static void main(String[] args) throws IOException {
    LucenePeer peer = new LucenePeer(Path.of(args[0]));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      System.out.println(peer.answer(words[0], Integer.parseInt(words[1])));
    }
  }
}
