<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="2" y="0" z="0"/>
		<B x="0" y="2" z="0"/>
		<C x="0" y="0" z="2"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="15.9994"/>
		<Particle mass="1.008"/>
		<Particle mass="1.008"/>
		<Particle mass="12"/>
		<Particle mass="14"/>
	</Particles>
	<Constraints>
		<Constraint d=".0957311339115964" p1="0" p2="1"/>
		<Constraint d=".0957311339115964" p1="0" p2="2"/>
		<Constraint d=".15140000000000003" p1="1" p2="2"/>
	</Constraints>
	<Forces>
		<Force energy="k*((x - x0)^2 + (y - y0)^2 + (z - z0)^2)/2" forceGroup="0" name="CustomExternalForce" type="CustomExternalForce" version="1">
			<PerParticleParameters>
				<Parameter name="x0"/>
				<Parameter name="y0"/>
				<Parameter name="z0"/>
			</PerParticleParameters>
			<GlobalParameters>
				<Parameter default="2000" name="k"/>
			</GlobalParameters>
			<Particles>
				<Particle index="0" param1=".04081838205456734" param2="-.051113300025463104" param3=".008361976593732834"/>
				<Particle index="1" param1="-.0997331365942955" param2="-.04346435144543648" param3=".008714263327419758"/>
				<Particle index="2" param1=".004755846690386534" param2="-.07274869829416275" param3="-.06716853380203247"/>
				<Particle index="3" param1=".06645999103784561" param2="1.0045157670974731" param3="-.007052615750581026"/>
				<Particle index="4" param1=".14437425136566162" param2=".9866390824317932" param3="-.021103011444211006"/>
			</Particles>
		</Force>
		<Force forceGroup="31" name="HarmonicBondForce" type="HarmonicBondForce" usesPeriodic="0" version="2">
			<Bonds>
				<Bond d=".14000000059604645" k="20000" p1="3" p2="4"/>
			</Bonds>
		</Force>
	</Forces>
</System>
