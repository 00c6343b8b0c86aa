/* Gives each device its driver, and starts and stops them all. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/adc.h"

static const struct port_driver *driver_for(const struct settings *settings, enum device device)
{
    switch (device) {
    case DEVICE_UNITS:
        return poller_reads_registers(settings) ? &modbus_driver : &unit_bytes_driver;
    case DEVICE_SERVICE_PORT:
        return &service_port_driver;
    case DEVICE_COILS:
    case DEVICE_CONTACTS:
        return &gpio_driver;
    case DEVICE_PILOT:
        return &pilot_driver;
    default:
        return slcan_device(device_name(settings, device)) != NULL ? &slcan_driver
                                                                   : &socketcan_driver;
    }
}

static void read_adc(void *owner)
{
    struct daemon *daemon = owner;
    const struct sensor_settings *sensor = &daemon->controller.at_start.sensor;
    struct adc_worker *adc = &daemon->devices.adc;

    adc->problem.text[0] = '\0';
    adc->values.load_v = adc_read_v(sensor, sensor->load_path, &adc->problem);
    if (sensor->charger_path[0] != '\0')
        adc->values.charger_v = adc_read_v(sensor, sensor->charger_path, &adc->problem);
}

static void tell_of_adc(void *owner)
{
    const struct adc_worker *adc = &((struct daemon *)owner)->devices.adc;

    daemon_take(owner,
                (struct controller_input){GOT_ADC, .text = adc->problem.text, .adc = adc->values});
}

bool devices_start(struct daemon *daemon, struct problem *problem)
{
    const struct settings *settings = &daemon->controller.at_start;
    struct devices *devices = &daemon->devices;

    devices->coils = gpio_outputs_of(settings);
    devices->contacts = gpio_inputs_of(settings);
    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++)
        devices->buses[bus].refused_ms = LONG_AGO_MS;

    /* This loads the time zone now, and not on the loop. */
    if (device_name(settings, DEVICE_SERVICE_PORT) != NULL)
        clock_local_s(0);

    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        struct port *port = &devices->ports[device];

        if (device_name(settings, device) == NULL)
            continue;
        *port = (struct port){daemon, device, .driver = driver_for(settings, device)};
        if (!port_start(port, problem))
            return false;
    }

    devices->adc.worker = (struct worker){.owner = daemon, .work = read_adc, .done = tell_of_adc};
    return (settings->sensor.type != SENSOR_IIO || worker_start(&devices->adc.worker, problem)) &&
           (!poller_reads_registers(settings) || modbus_worker_start(daemon, problem));
}

/* The Modbus line is not freed: a worker that has not ended in time would still be using it. */
void devices_stop(struct devices *devices)
{
    worker_stop(&devices->modbus.worker);
    worker_stop(&devices->adc.worker);

    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        if (devices->ports[device].daemon != NULL)
            port_stop(&devices->ports[device]);
    }
}
