import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.*;
import java.util.stream.*;

/** Sends its objects through the parts of the library that rest on native code. */
public class Library {
    static class Item implements Comparable<Item> {
        public int compareTo(Item other) { return 0; }

        @Override
        public int hashCode() { return 1; }

        @Override
        public boolean equals(Object other) { return this == other; }

        @Override
        public String toString() { return "item"; }
    }

    static class Worker extends Thread {
        Object product;

        @Override
        public void run() {
            Thread self = Thread.currentThread();
            product = new Item();
        }
    }

    record Key(Item item) {}

    enum Colour {
        RED,
        GREEN {
            @Override
            Object paint() { return new Item(); }
        };

        Object paint() { return this; }
    }

    enum Unnamed { ONLY }

    static volatile Object handedOver;

    public static void main(String[] args) throws Exception {
        collections();
        streams();
        threads();
        concurrency();
        enums();
        System.out.println(new Item());
        System.out.printf("%s%n", new Key(new Item()));
    }

    static void collections() {
        List<Item> list = new ArrayList<>();
        for (int turn = 0; turn < 12; turn++) list.add(new Item());
        Item listed = list.get(11);
        Item[] array = list.toArray(new Item[0]);
        Item fromArray = array[0];
        Item fromCopy = Arrays.copyOf(new Item[] {new Item()}, 3)[0];
        Collections.sort(list);
        Map<Key, Item> map = new HashMap<>();
        map.put(new Key(listed), new Item());
        Item mapped = map.get(new Key(listed));
        Item least = new TreeSet<>(List.of(new Item())).first();
        String interned = new String("text").intern();
        return;
    }

    static int twice(int number) { return 2 * number; }

    static void streams() {
        Function<Integer, Object> boxing = Library::twice;
        Object boxed = boxing.apply(400);
        List<Key> keys = Stream.generate(Item::new).limit(2).map(Key::new)
                .collect(Collectors.toList());
        Item streamed = keys.get(0).item();
        Object fallback = Optional.empty().orElseGet(() -> new Item());
        return;
    }

    static void threads() throws Exception {
        Worker worker = new Worker();
        worker.start();
        worker.join();
        Object product = worker.product;
        Item gift = new Item();
        Thread plain = new Thread(() -> {
            handedOver = gift;
            throw new IllegalStateException();
        });
        plain.setUncaughtExceptionHandler((thread, uncaught) -> thread.getName());
        plain.start();
        plain.join();
        Object received = handedOver;
        Thread current = Thread.currentThread();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> handedOver = null));
    }

    static void concurrency() throws Exception {
        ExecutorService pool = Executors.newSingleThreadExecutor();
        Object computed = pool.submit(() -> new Item()).get();
        pool.shutdown();
        Map<String, Item> table = new ConcurrentHashMap<>();
        table.put("key", new Item());
        Item stored = table.get("key");
        AtomicReference<Item> cell = new AtomicReference<>();
        cell.compareAndSet(null, new Item());
        Item swapped = cell.getAndSet(new Item());
        Item current = cell.get();
        Item local = ThreadLocal.withInitial(() -> new Item()).get();
        return;
    }

    static void enums() {
        Colour named = Colour.valueOf("GREEN");
        Object painted = named.paint();
        Object unnamed = EnumSet.allOf(Unnamed.class).iterator().next();
        switch (named) {
            case RED -> handedOver = null;
            case GREEN -> handedOver = painted;
        }
    }
}
