import java.net.InetAddress;
import java.util.HexFormat;
import java.util.List;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.leshan.client.LeshanClientBuilder;
import org.eclipse.leshan.client.object.Device;
import org.eclipse.leshan.client.object.Security;
import org.eclipse.leshan.client.object.Server;
import org.eclipse.leshan.client.resource.ObjectsInitializer;
import org.eclipse.leshan.core.LwM2mId;
import org.eclipse.leshan.transport.californium.client.endpoint.CaliforniumClientEndpointsProvider;
import org.eclipse.leshan.transport.californium.client.endpoint.coap.CoapClientProtocolProvider;
import org.eclipse.leshan.transport.californium.client.endpoint.coaps.CoapsClientProtocolProvider;

/** The least client on Leshan's library. It takes the demo client's -n, -u, -i and -p. */
public final class BenchClient {
    private static final int SHORT_SERVER_ID = 1;
    private static final int LIFETIME_SECONDS = 3600;

    private BenchClient() {}

    public static void main(String[] arguments) throws InterruptedException {
        System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", "warn");
        List<String> flags = List.of(arguments);
        String uri = value(flags, "-u");
        Security security = flags.contains("-i")
                ? Security.psk(uri, SHORT_SERVER_ID, value(flags, "-i").getBytes(),
                        HexFormat.of().parseHex(value(flags, "-p")))
                : Security.noSec(uri, SHORT_SERVER_ID);

        var objects = new ObjectsInitializer();
        objects.setInstancesForObject(LwM2mId.SECURITY, security);
        objects.setInstancesForObject(LwM2mId.SERVER, new Server(SHORT_SERVER_ID, LIFETIME_SECONDS));
        objects.setInstancesForObject(LwM2mId.DEVICE, new Device("windstrip", "bench", "1"));

        var transports = new CaliforniumClientEndpointsProvider.Builder(
                new CoapClientProtocolProvider(), new CoapsClientProtocolProvider());
        Configuration configuration = transports.createDefaultConfiguration();
        transports.setConfiguration(configuration);
        transports.setClientAddress(InetAddress.getLoopbackAddress());

        var builder = new LeshanClientBuilder(value(flags, "-n"));
        builder.setObjects(objects.createAll());
        builder.setEndpointsProviders(transports.build());
        builder.build().start();
        Thread.currentThread().join();
    }

    private static String value(List<String> flags, String name) {
        return flags.get(flags.indexOf(name) + 1);
    }
}
