/** Uses each kind of instruction, and so little of the library that its analysis is instant. */
public class Language {
    interface Shape {
        Object part();

        default Object twice() { return part(); }

        static Shape unit() { return new Dot(); }
    }

    interface Solid extends Shape {
        Object TOKEN = new Dot();

        default Object twice() { return new Dot(); }
    }

    static class Dot implements Shape, Cloneable {
        public Object part() { return this; }

        @Override
        public String toString() { return "dot"; }
    }

    static class Box implements Shape, Cloneable {
        Object content;
        long weight;

        Box(Object content) { this.content = content; }

        public Object part() { return content; }

        private Object secret() { return new Dot(); }

        Box copy() throws CloneNotSupportedException { return (Box) super.clone(); }
    }

    static class Crate extends Box implements Solid {
        Object content = new Dot();  // hides that of Box

        Crate(Object inner) { super(inner); }

        @Override
        public Dot part() {
            Object inherited = super.part();
            return (Dot) content;
        }
    }

    static class Base {
        static Object early = new Dot();
    }

    static class Derived extends Base {
        static Object late = new Box(null);

        static void touch() {}
    }

    static class Problem extends Exception {
        Object detail;

        Problem(Object detail) { this.detail = detail; }
    }

    static class Trouble extends Problem {
        Trouble() { super(new Dot()); }
    }

    static class Door implements AutoCloseable {
        public void close() {}
    }

    record Pair(Object left, int count, Shape right) {}

    class Inner {
        Object outer() { return kept; }
    }

    interface Maker<T> { T make(); }

    interface Mapper<A, B> { B map(A from); }

    interface Marker {}

    static Object shared;
    Object kept = new Dot();

    public static void main(String[] args) throws Exception {
        String first = args[0];
        fields();
        arrays();
        calls();
        exceptions();
        initialisers();
        lambdas();
        strings();
        for (int turn = 0; turn < 4; turn++) flow(turn, 7L, new Dot(), 2.0);
        contexts();
    }

    static void fields() throws Exception {
        Box box = new Box(new Dot());
        Object got = box.content;
        Object chained = box.content = shared = new Dot();
        long heavy = box.weight += 3;
        Object fromStatic = shared;
        Box twin = box.copy();
        Object inTwin = twin.content;
        Object viaOuter = new Language().new Inner().outer();
        return;
    }

    static void arrays() {
        Shape[] shapes = {new Dot(), new Box(null)};
        Shape[] copied = new Shape[2];
        System.arraycopy(shapes, 0, copied, 0, 2);
        for (Shape each : copied) each.part();
        Object[][][] cube = new Object[2][2][];
        Object[] row = cube[1][1] = new Object[] {new Dot()};
        Object[][] plane = cube[1];
        Object corner = cube[1][1][0];
        Shape fromClone = shapes.clone()[1];
        long[] numbers = new long[1];
        long sum = numbers[0]++ + (numbers[0] = 5);
        Object covariant = (Object[]) (Object) shapes;
        return;
    }

    static void calls() {
        Shape[] all = {Shape.unit(), new Box(new Dot()), new Crate(new Box(null))};
        for (Shape shape : all) {
            Object part = shape.part();
            Object again = shape.twice();
            if (shape instanceof Box box) again = box.secret();
            again.hashCode();
        }
    }

    static void fail(int how) throws Problem {
        if (how == 0) throw new Trouble();
        if (how == 1) throw new Problem(new Box(null));
    }

    static void relay(int how) throws Problem {
        Object state = new Dot();
        try (Door door = new Door()) {
            state = new Box(null);
            fail(how);
            state = new Crate(null);
        } catch (IllegalStateException never) {
            state = never;
        } finally {
            shared = state;
        }
    }

    static void exceptions() {
        for (int how = 0; how < 3; how++) {
            try {
                relay(how);
            } catch (Trouble trouble) {
                shared = trouble.detail;
            } catch (Problem other) {
                shared = other.detail;
            }
            Object last = shared;
            try {
                Object nothing = how == 0 ? null : new Dot();
                int length = nothing.hashCode() / (how - 1);
                Box wrong = (Box) nothing;
            } catch (NullPointerException | ArithmeticException | ClassCastException raised) {
                shared = raised;
            }
        }
    }

    static void initialisers() {
        Derived.touch();
        Object token = Solid.TOKEN;
        Object inherited = Derived.early;
        return;
    }

    static Object wrap(Dot dot) { return new Box(dot); }

    static void lambdas() {
        Dot captured = new Dot();
        long wide = captured.hashCode();
        Box other = new Box(new Dot());
        Maker<Object> closure = () -> wide == 0 ? captured : other;
        Maker<Object> bound = other::part;
        Maker<Dot> constructor = Dot::new;
        Mapper<Shape, Object> unbound = Shape::twice;
        Mapper<Dot, Object> function = Language::wrap;
        Object marked = (Maker<Object> & Marker) () -> new Dot();
        Marker marker = (Marker) marked;
        Object a = closure.make();
        Object b = bound.make();
        Object c = constructor.make();
        Object d = unbound.map(new Crate(null));
        Object e = function.map(captured);
        Object f = ((Maker<?>) marker).make();
        return;
    }

    static void strings() {
        Object dot = new Dot();
        String joined = "a " + dot + 1L + args();
        Pair pair = new Pair(new Dot(), 1, new Dot());
        String shown = pair.toString();
        Object left = pair.left();
        Object type = Dot.class;
        return;
    }

    static String args() { return "b"; }

    static void flow(int turn, long wide, Object given, double wider) {
        Object chosen;
        switch (turn) {
            case 0: chosen = given; break;
            case 1: chosen = new Box(null); break;
            case 2: given = new Crate(null);
            default: chosen = given;
        }
        Object sparse = switch (turn * 1000) {
            case 0 -> new Dot();
            case 3000 -> chosen;
            default -> null;
        };
        Object a = new Dot(), b = new Box(null), c = null;
        for (int round = 0; round < 3; round++) {
            c = b;
            b = a;
        }
        synchronized (a) {
            Object inner = c;
            shared = inner;
        }
        {
            Object reusing = new Door();
            reusing.hashCode();
        }
    }

    static Object same(Object value) { return value; }

    static Object ask(Maker<?> maker) { return maker.make(); }

    static void contexts() {
        Dot dot = (Dot) same(new Dot());
        Box box = (Box) same(new Box(null));
        Door door = (Door) ask(() -> new Door());
        Dot asked = (Dot) ask(() -> new Dot());
        return;
    }

    static void neverCalled() { Shape.unit(); }
}
