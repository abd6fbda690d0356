import com.sun.jdi.*;
import com.sun.jdi.connect.*;
import com.sun.jdi.event.*;
import com.sun.jdi.request.*;
import java.util.*;

/**
 * Runs a program under the debugger, stops on each of its lines, and prints what it sees:
 *
 * <pre>
 * stack     FRAME...                  innermost first; a frame is METHOD@LINE
 * variable  METHOD  NAME   OBJECT
 * field     OBJECT  FIELD  OBJECT     an object is TYPE@METHOD@LINE, or TYPE@@ if born unseen
 * </pre>
 *
 * The arguments are the class path and the main class. The program is that class and those in it.
 */
public class Observer {
    static final Map<ObjectReference, String> births = new HashMap<>();
    static final Set<String> seen = new TreeSet<>();
    static String main;

    public static void main(String[] args) throws Exception {
        main = args[1];
        LaunchingConnector launcher = Bootstrap.virtualMachineManager().defaultConnector();
        Map<String, Connector.Argument> settings = launcher.defaultArguments();
        settings.get("options").setValue("-Xshare:auto -cp \"" + args[0] + "\"");
        settings.get("main").setValue(main + " argument");
        VirtualMachine vm = launcher.launch(settings);
        ClassPrepareRequest loads = vm.eventRequestManager().createClassPrepareRequest();
        loads.addClassFilter(main + "*");
        loads.enable();

        for (boolean running = true; running; ) {
            EventSet events = vm.eventQueue().remove();
            for (Event event : events) {
                if (event instanceof ClassPrepareEvent load) stopOnEveryLine(load.referenceType());
                if (event instanceof BreakpointEvent stop) observe(stop.thread().frames());
                if (event instanceof VMDisconnectEvent) running = false;
            }
            if (running) events.resume();
        }
        seen.forEach(System.out::println);
        vm.process().getErrorStream().transferTo(System.err);
        System.exit(vm.process().waitFor());
    }

    static boolean isOwn(ReferenceType type) {
        return type.name().startsWith(main) && !type.name().contains("$$Lambda");
    }

    static void stopOnEveryLine(ReferenceType type) {
        if (!isOwn(type)) return;
        EventRequestManager requests = type.virtualMachine().eventRequestManager();
        for (Method method : type.methods())
            try {
                for (Location line : method.allLineLocations())
                    requests.createBreakpointRequest(line).enable();
            } catch (AbsentInformationException none) {
                // The compiler gives no lines to some methods of its own.
            }
    }

    static void observe(List<StackFrame> frames) throws AbsentInformationException {
        StackFrame top = frames.get(0);
        String method = name(top.location().method());
        seen.add("stack\t" + String.join("\t", frames.stream().map(Observer::place).toList()));
        if (top.location().method().isConstructor()) noteBirth(frames);
        variable(method, "this", top.thisObject());
        if (top.location().method().isSynthetic() && !method.contains("lambda$")) return;
        try {
            top.getValues(top.visibleVariables()).forEach((v, x) -> variable(method, v.name(), x));
        } catch (AbsentInformationException none) {
            // A static method without variables has no table of them.
        }
    }

    /** The allocation is in the first frame that is not constructing this same object. */
    static void noteBirth(List<StackFrame> frames) {
        ObjectReference object = frames.get(0).thisObject();
        for (StackFrame frame : frames)
            if (!frame.location().method().isConstructor() || !object.equals(frame.thisObject())) {
                births.putIfAbsent(object, place(frame));
                return;
            }
    }

    static void variable(String method, String name, Value value) {
        if (!(value instanceof ObjectReference object)) return;
        seen.add(String.join("\t", "variable", method, name, describe(object)));
        if (!births.containsKey(object)) return;
        for (Field field : object.referenceType().allFields())
            if (isOwn(field.declaringType()) && !field.isStatic()
                    && object.getValue(field) instanceof ObjectReference content) {
                String label = field.declaringType().name() + "." + field.name();
                seen.add(String.join("\t", "field", describe(object), label, describe(content)));
            }
    }

    static String describe(ObjectReference object) {
        return object.referenceType().name() + "@" + births.getOrDefault(object, "@");
    }

    static String place(StackFrame frame) {
        return name(frame.location().method()) + "@" + frame.location().lineNumber();
    }

    static String name(Method method) {
        String parameters = String.join(",", method.argumentTypeNames());
        return method.declaringType().name() + "." + method.name() + "(" + parameters + ")";
    }
}
