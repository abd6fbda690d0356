import java.util.*;
import java.util.function.*;
import java.util.stream.*;

/** A small shop, which lets what its customers type reach its database. */
public class Shop {
    record Product(String name, int cents) {}

    record Order(String customer, List<Product> products) {
        int total() { return products.stream().mapToInt(Product::cents).sum(); }
    }

    static class Request {
        private final Map<String, String> form = new HashMap<>();

        Request(String[] words) {
            for (int i = 0; i + 1 < words.length; i += 2) form.put(words[i], words[i + 1]);
        }

        String parameter(String name) { return form.getOrDefault(name, ""); }
    }

    static class Database {
        void execute(String sql) { System.out.println(sql); }

        static String quote(String text) { return "'" + text.replace("'", "''") + "'"; }

        void drop() { execute("DROP TABLE orders"); }
    }

    static class Note {
        String text;
    }

    static <T> T orElse(T value, Supplier<T> fallback) {
        return value != null ? value : fallback.get();
    }

    static <A, B> B convert(A value, Function<A, B> how) { return how.apply(value); }

    public static void main(String[] args) {
        Request request = Objects.requireNonNull(new Request(args));
        Database database = orElse(null, Database::new);
        Product tea = orElse(new Product("tea", 250), () -> new Product("water", 0));
        List<Product> products = Stream.of(tea, new Product("cake", 310))
                .sorted(Comparator.comparing(Product::name))
                .collect(Collectors.toList());

        String customer = request.parameter("customer");
        Order order = convert(customer, name -> new Order(name, products));
        database.execute("INSERT INTO orders VALUES (" + Database.quote(order.customer()) + ")");
        database.execute("SELECT * FROM orders WHERE customer = '" + order.customer() + "'");

        Note wish = new Note(), stamp = new Note();
        wish.text = request.parameter("wish").trim();
        stamp.text = String.format("%d cents", order.total());
        database.execute("INSERT INTO notes VALUES ('" + stamp.text + "')");
        StringBuilder statement = new StringBuilder("INSERT INTO notes VALUES ");
        statement.append(wish.text);
        database.execute(statement.toString());
    }
}
